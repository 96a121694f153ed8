"""RLNC packet format 2, from docs/packet-format.md."""

import numpy as np
from array_code import Layout, shift
from fixtures import split_mix_64
from xxhash import xxh3_64_intdigest

# A multiple of the shift S^n, for each n.
Coefficient = dict[int, int]


def number(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + number(value // 128)


def coefficients(recipe: bytes, count: int) -> list[Coefficient]:
    kind, rest = recipe[0], int.from_bytes(recipe[1:], "little")
    if kind < 128:
        return [{0: int(j == kind)} for j in range(count)]
    if kind == 128:
        words = [int(word) for word in np.frombuffer(split_mix_64(rest, 32), "<u8")]
        digits = [sum((words[j // 64 * 2 + n] >> j % 64 & 1) << n for n in (0, 1)) for j in range(count)]
        return [{digit: int(digit < 3)} for digit in digits]
    width = kind - 128
    parts = [((rest >> n * width) + 2 ** (width - 1)) % 2**width - 2 ** (width - 1) for n in range(2 * count)]
    return [{0: a, 1: -b} for a, b in zip(parts[::2], parts[1::2], strict=True)]


def fields(packet: bytes) -> tuple[int, int, bytes, int]:
    """The pieces in a full generation, the generation's number, the recipe and the piece size."""
    ends = [at + 1 for at in range(4, len(packet)) if packet[at] < 128]
    most, generation = packet[3], sum(byte % 128 << 7 * n for n, byte in enumerate(packet[4 : ends[0]]))
    body = packet[ends[1] : -8]
    length = 1 if body[0] < 128 else 5 if body[0] == 128 else 1 + (2 * most * (body[0] - 128) + 7) // 8
    return most, generation, body[:length], len(body) - length


def encode_like(message: bytes, identity: int, packet: bytes) -> bytes:
    """The packet of a message that has this one's format, generation and recipe."""
    most, generation, recipe, size = fields(packet)
    layout = Layout(3, 2, size // 2)
    part = message[generation * most * size :][: most * size]
    pieces = [part[at : at + size].ljust(size, b"\0") for at in range(0, max(len(part), 1), size)]
    payload = layout.read(bytes(size))
    for coefficient, piece in zip(coefficients(recipe, len(pieces)), pieces, strict=True):
        for n, multiple in coefficient.items():
            payload += np.uint64(multiple % 2**16) * shift(layout.read(piece), n)
    body = b"RN" + bytes([2, most]) + number(generation) + number(len(message)) + recipe + layout.write(payload, size)
    return body + xxh3_64_intdigest(body, identity).to_bytes(8, "little")
