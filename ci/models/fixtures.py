"""Reads the project's fixtures."""

from pathlib import Path

CRATES = Path(__file__).parents[2] / "crates"


def fixture(crate: str, name: str) -> bytes:
    return (CRATES / crate / "tests/fixtures" / name).read_bytes()


def pieces(data: bytes, count: int) -> list[bytes]:
    size = len(data) // count
    return [data[at : at + size] for at in range(0, len(data), size)]


def split_mix_64(state: int, length: int) -> bytes:
    words = []
    for _ in range(0, length, 8):
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        words.append((z ^ z >> 31).to_bytes(8, "little"))
    return b"".join(words)[:length]


def vectors() -> list[tuple[list[int], list[bytes], str]]:
    """For each: the format, k, r, the prime, the lane's bits and the packet size; the data; the parity's SHA-256."""
    found = []
    for version, name in (1, "vectors.tsv"), (2, "vectors-v2.tsv"):
        for line in fixture("ring-codec", name).decode().splitlines()[1:]:
            *numbers, _, digest = line.split("\t")
            *code, length, seed = map(int, numbers)
            found.append(([version, *code], pieces(split_mix_64(seed, code[0] * length), code[0]), digest))
    return found
