"""Datagram packet format 1, from docs/datagrams.md."""

from array_code import Layout, power_sum
from shard_file import xxh3


def packet(kind: int, index: int, first: int, rest: bytes) -> bytes:
    body = bytes([kind, index]) + (first % 2**48).to_bytes(6, "little") + rest
    return xxh3(body)[:4] + body


def group(first: int, prime: int, datagrams: list[bytes], parity: int) -> list[bytes]:
    """The packets of one group."""
    row = -(-(2 + max(map(len, datagrams))) // (prime - 1))
    layout, size = Layout(prime, 1, row), row * (prime - 1)
    symbols = [layout.read((len(it).to_bytes(2, "little") + it).ljust(size, b"\0")) for it in datagrams]
    fields = bytes([len(datagrams), (prime - 1) // 2])
    plain = [packet(1, j, first, datagram) for j, datagram in enumerate(datagrams)]
    return plain + [packet(2, i, first, fields + layout.write(power_sum(symbols, i), size)) for i in range(parity)]
