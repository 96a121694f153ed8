"""Array code 1 and 2, from docs/code.md, and the form of `split`, from docs/library.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

# p rows that sum to zero, and a column for each lane. Arithmetic wraps at 2^64, and so at every lane.
Columns = NDArray[np.uint64]


@dataclass(frozen=True)
class Layout:
    prime: int
    lane_bytes: int = 1
    packet_bytes: int = 64

    def blocks(self, length: int) -> Iterator[tuple[int, int]]:
        """The start and the packet size of each block, the narrow one too."""
        rows = self.prime - 1
        whole, rest = divmod(length, rows * self.packet_bytes)
        for block in range(whole):
            yield block * rows * self.packet_bytes, self.packet_bytes
        if narrow := rest // (rows * self.lane_bytes) * self.lane_bytes:
            yield length - rest, narrow

    def read(self, shard: bytes) -> Columns:
        rows = self.prime - 1
        stored = [np.zeros((rows, 0), np.uint64)]
        for start, packet in self.blocks(len(shard)):
            lanes = np.frombuffer(shard[start : start + rows * packet], f"<u{self.lane_bytes}")
            stored.append(lanes.reshape(rows, -1).astype(np.uint64))
        joined = np.hstack(stored)
        return np.vstack([joined, -joined.sum(axis=0, dtype=np.uint64)])

    def write(self, columns: Columns, length: int) -> bytes:
        """All of a shard but its last bytes."""
        stored, first = b"", 0
        for _, packet in self.blocks(length):
            end = first + packet // self.lane_bytes
            stored += columns[:-1, first:end].astype(f"<u{self.lane_bytes}").tobytes()
            first = end
        return stored


# For each prime of format 2, the limits on the lesser and the greater of k and r.
PROVED = {
    5: [(5, 5)],
    11: [(6, 11), (7, 7)],
    19: [(7, 19), (8, 8)],
    29: [(7, 29), (12, 12)],
    37: [(9, 37)],
    47: [(8, 47), (10, 25), (14, 14)],
    53: [(8, 53), (9, 46), (10, 37), (11, 31), (12, 27), (13, 24), (14, 22), (15, 20), (16, 18), (17, 17)],
}


def proved_primes(k: int, r: int, version: int) -> list[int]:
    """The primes that keep the generator form beyond four parities."""
    allowed = [p for p, pairs in PROVED.items() if any(min(k, r) <= a and max(k, r) <= b for a, b in pairs)]
    return allowed if version == 2 and r > 4 else []


def default_prime(k: int, r: int, version: int = 1) -> int:
    if proved := proved_primes(k, r, version):
        return proved[0]
    least = k if r <= 4 else k + r
    primes = (p for p in count(max(3, least)) if all(p % d for d in range(2, p)))
    return next(p for p in primes if r != 4 or p not in (3, 7, 31, 73, 127))


def shift(columns: Columns, n: int) -> Columns:
    return np.roll(columns, -n, axis=0)


def power_sum(shards: list[Columns], i: int) -> Columns:
    total = np.zeros_like(shards[0])
    for j, shard in enumerate(shards):
        total += shift(shard, i * j)
    return total


def divide(columns: Columns, a: int, b: int) -> Columns:
    """The z with (S^a - S^b) z = columns."""
    p = len(columns)
    quotient = np.zeros_like(columns)
    for n in range(p - 1):
        t = n * (a - b)
        quotient[(t + a) % p] = quotient[(t + b) % p] + columns[t % p]
    mean = quotient.sum(axis=0, dtype=np.uint64) * np.uint64(pow(p, -1, 2**64))
    quotient -= mean
    return quotient


def solve(sums: list[Columns], positions: list[int]) -> list[Columns]:
    """The x with sums[i] = the sum over m of S^(i·positions[m]) x[m]."""
    first, *others = positions
    if not others:
        return sums
    scaled = solve([high - shift(low, first) for low, high in zip(sums, sums[1:], strict=False)], others)
    found = [divide(x, position, first) for x, position in zip(scaled, others, strict=True)]
    return [sums[0] - power_sum(found, 0), *found]


def field_product(a: int, b: int) -> int:
    product = 0
    for bit in reversed(range(8)):
        product = (product << 1) ^ (0x11D if product & 0x80 else 0) ^ (a if b >> bit & 1 else 0)
    return product


RECIPROCALS = {a: b for a in range(256) for b in range(256) if field_product(a, b) == 1}


def parity(data: list[bytes], r: int, layout: Layout, version: int = 1) -> list[bytes]:
    k, length = len(data), len(data[0])
    columns = [layout.read(shard) for shard in data]
    sums = [power_sum(columns, i) for i in range(r)]
    if r > 4 and not proved_primes(k, r, version):
        sums = solve([-total for total in sums], list(range(k, k + r)))
    shards = []
    for i, total in enumerate(sums):
        shard = bytearray(layout.write(total, length))
        for at in range(len(shard), length):
            shard.append(0)
            for j in range(k):
                shard[at] ^= field_product(data[j][at], RECIPROCALS[(k + i) ^ j])
        shards.append(bytes(shard))
    return shards


def cut_and_encode(string: bytes, k: int, r: int, layout: Layout, version: int = 1) -> list[bytes]:
    """Pads a string with zeros to k equal shards, and adds the parity."""
    length = -(-len(string) // k)
    data = [string[j * length : (j + 1) * length].ljust(length, b"\0") for j in range(k)]
    return data + parity(data, r, layout, version)


def split(string: bytes, k: int, r: int) -> list[bytes]:
    padded = string + bytes(-(len(string) + 8) % k) + len(string).to_bytes(8, "little")
    return cut_and_encode(padded, k, r, Layout(default_prime(k, r)))
