"""RLNC packet format 1, from docs/packet-format.md."""

import struct

import numpy as np
from array_code import Columns, Layout, shift
from shard_file import xxh3


def product(coefficient: Columns, columns: Columns) -> Columns:
    """One column times each of some others, as polynomials modulo x^p - 1."""
    total = np.zeros_like(columns)
    for t, factor in enumerate(coefficient):
        total += factor * shift(columns, -t)
    return total


def encode_like(message: bytes, packet: bytes) -> bytes:
    """The packet of a message that has this one's format, generation, identity and coefficients."""
    prime, bits, most, size, generation, identity = struct.unpack_from("<3B2IQ", packet, 3)
    layout = Layout(prime, bits // 8)
    part = message[generation * most * size :][: most * size]
    pieces = [part[at : at + size].ljust(size, b"\0") for at in range(0, max(len(part), 1), size)]
    coefficients = packet[30 + size :][: len(pieces) * (prime - 1) * layout.lane_bytes]
    payload = layout.read(bytes(size))
    for coefficient, piece in zip(layout.read(coefficients).T, pieces, strict=True):
        payload += product(coefficient, layout.read(piece))
    header = b"RN" + struct.pack("<4B2I2Q", 1, prime, bits, most, size, generation, identity, len(message))
    body = header + layout.write(payload, size) + coefficients
    return body + xxh3(body)
