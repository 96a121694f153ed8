"""Erasure coding with circular shifts and wrapping adds."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, Self, TypeAlias, final

from typing_extensions import Buffer

__all__ = [
    "MAX_DATAGRAM_BYTES",
    "Codec",
    "Error",
    "PacketError",
    "Receiver",
    "Report",
    "Sender",
    "UnrecoverableError",
    "__version__",
    "backends",
    "decode_file",
    "encode_file",
    "repair_file",
    "verify_file",
]
__version__: str
MAX_DATAGRAM_BYTES: int

# NumPy's stubs declare the buffer protocol only from Python 3.12 on.
class _Array(Protocol):
    @property
    def __array_interface__(self) -> dict[str, Any]: ...

_Bytes: TypeAlias = Buffer | _Array
_Path: TypeAlias = str | PathLike[str]
_Paths: TypeAlias = _Path | Sequence[_Path]

class Error(ValueError):
    """A call was refused, and has written nothing."""

class UnrecoverableError(Error):
    """Too many shards are lost or wrong."""

class PacketError(Error):
    """A packet is damaged, foreign or too late."""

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
        page_bytes: int | None = None,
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

    def range_to_read(self, offset: int, length: int, shard_len: int) -> tuple[int, int]:
        """The offset and length of the least window around these bytes: a range that can be coded alone."""

    def encode_range(self, data: Iterable[_Bytes], parity: Iterable[_Bytes], offset: int, shard_len: int) -> None:
        """As `encode`, on the windows at `offset` in shards of `shard_len` bytes."""

    def reconstruct_range(
        self, windows: Iterable[_Bytes | None], present: Iterable[object], offset: int, shard_len: int
    ) -> None:
        """As `reconstruct`, on such windows."""

    def verify_range(self, windows: Iterable[_Bytes], offset: int, shard_len: int) -> bool:
        """As `verify`, on such windows."""

    def update_bytes(
        self, index: int, old: _Bytes, new: _Bytes, windows: Iterable[_Bytes], offset: int, shard_len: int
    ) -> None:
        """Adjusts the parity's `range_to_read` for any bytes at `offset` in a data shard changing from old to new."""

@final
class Sender:
    """Turns datagrams into packets, and follows every `data` of them with `parity` more."""

    def __new__(
        cls,
        data: int,
        parity: int,
        *,
        most: tuple[int, int] | None = None,
        recent_groups: int = 8,
        first_number: int | None = None,
    ) -> Self: ...
    @property
    def next_number(self) -> int: ...
    @property
    def waiting(self) -> int: ...
    def send(self, datagram: _Bytes) -> list[bytes]:
        """The datagram's packet, and then the parity if it completes a group."""

    def flush(self) -> list[bytes]:
        """Ends a short group, and returns its parity."""

    def set_code(self, data: int, parity: int) -> None:
        """Changes the code of the groups that have not begun, within `most`."""

    def send_parity(self, number: int, count: int = 1) -> list[bytes]:
        """More parity packets for the recent group that has the datagram of this number."""

    def max_datagram(self, mtu: int) -> int | None:
        """The longest datagram whose packet and parity fit the MTU, if any does."""

@final
class Receiver:
    """Turns the packets of one sender back into datagrams."""

    def __new__(cls, *, held_packets: int = 1024) -> Self: ...
    @property
    def received(self) -> int: ...
    @property
    def recovered(self) -> int: ...
    @property
    def lost(self) -> int: ...
    def receive(self, packet: _Bytes) -> list[bytes]:
        """The packet's datagram and any that it lets be recovered, unless they were returned before."""

    def missing(self) -> list[int]:
        """The numbers of the recently lost datagrams, newest first."""

@final
class Report:
    """What `verify_file` found."""

    @property
    def is_intact(self) -> bool: ...
    @property
    def is_recoverable(self) -> bool: ...
    @property
    def margin(self) -> int: ...
    @property
    def missing(self) -> list[int]: ...
    @property
    def damaged(self) -> list[Path]: ...
    @property
    def lost(self) -> list[tuple[int, int]]: ...

def encode_file(
    path: _Path,
    directories: _Paths,
    *,
    codec: Codec | None = None,
    name: str | None = None,
    overwrite: bool = False,
    threads: int | None = None,
) -> list[Path]:
    """Encodes a file as shards NAME.000.ring onwards, dealt out to the directories, and returns their paths."""

def verify_file(shards: _Paths, *, set_id: str | None = None, threads: int | None = None) -> Report:
    """Reads all the shards at these files or directories, and reports their state."""

def repair_file(
    shards: _Paths, *, directories: _Paths | None = None, set_id: str | None = None, threads: int | None = None
) -> list[Path]:
    """Restores every damaged or missing shard, and returns the paths that it wrote."""

def decode_file(
    shards: _Paths, output: _Path, *, set_id: str | None = None, overwrite: bool = False, threads: int | None = None
) -> list[int]:
    """Restores the file as `output`, and returns the indices of the shards that it found missing or damaged."""
