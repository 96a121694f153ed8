"""Erasure coding with circular shifts and wrapping adds."""

from collections.abc import Iterable
from typing import Any, Protocol, Self, TypeAlias, final

from typing_extensions import Buffer

__all__ = ["Codec", "Error", "UnrecoverableError", "__version__", "backends"]
__version__: str

# NumPy's stubs declare the buffer protocol only from Python 3.12 on.
class _Array(Protocol):
    @property
    def __array_interface__(self) -> dict[str, Any]: ...

_Bytes: TypeAlias = Buffer | _Array

class Error(ValueError):
    """A call was refused, and has written nothing."""

class UnrecoverableError(Error):
    """Too many shards are lost or wrong."""

def backends() -> list[str]:
    """The back ends that this CPU can run, slowest first."""
@final
class Codec:
    """A code of k data and r parity shards. Threads can share one."""

    def __new__(
        cls,
        data_shards: int,
        parity_shards: int,
        *,
        format: int = 1,
        prime: int | None = None,
        lane_bits: int = 8,
        packet_bytes: int = 64,
        backend: str | None = None,
        plan_bytes: int | None = None,
    ) -> Self: ...
    @staticmethod
    def from_parameters(text: str, *, backend: str | None = None, plan_bytes: int | None = None) -> Codec:
        """The codec that the text of `parameters` stands for."""

    def __getnewargs_ex__(self) -> tuple[tuple[int, int], dict[str, int]]: ...
    @property
    def data_shards(self) -> int: ...
    @property
    def parity_shards(self) -> int: ...
    @property
    def parameters(self) -> str: ...
    @property
    def format(self) -> int: ...
    @property
    def prime(self) -> int: ...
    @property
    def lane_bits(self) -> int: ...
    @property
    def packet_bytes(self) -> int: ...
    @property
    def block_bytes(self) -> int: ...
    @property
    def backend(self) -> str: ...
    @property
    def plan_bytes(self) -> int: ...
    def best_shard_bytes(self, length: int) -> int:
        """The least length from this one on that is coded at full speed."""

    def split(self, data: _Bytes) -> list[bytes]:
        """Cuts data into k shards, and adds r parity shards."""

    def join(self, shards: Iterable[_Bytes | None]) -> bytes:
        """The data that `split` cut into these k + r shards, with None for a lost one."""

    def encode(self, data: Iterable[_Bytes], parity: Iterable[_Bytes] | None = None) -> None:
        """Overwrites the r parity shards. Without `parity`, they are the last r of k + r in `data`."""

    def reconstruct(self, shards: Iterable[_Bytes | None], present: Iterable[object]) -> None:
        """Overwrites each of the k + r shards that is not present, unless it is None."""

    def update(self, index: int, old: _Bytes, new: _Bytes, parity: Iterable[_Bytes]) -> None:
        """Adjusts the r parity shards for a data shard that changes from old to new."""

    def verify(self, shards: Iterable[_Bytes]) -> bool:
        """Whether the parity of these k + r shards matches their data."""

    def correct(self, shards: Iterable[_Bytes]) -> list[tuple[int, int, int]]:
        """Mends silent corruption, and returns the shard, start and end of each run of wrong blocks."""
