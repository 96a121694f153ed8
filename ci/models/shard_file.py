"""Shard file formats 1 and 2, from docs/shard-format.md."""

import struct

from array_code import Layout, cut_and_encode
from blake3 import blake3
from xxhash import xxh3_64_intdigest


def xxh3(data: bytes) -> bytes:
    return xxh3_64_intdigest(data).to_bytes(8, "little")


def encode(
    file: bytes, version: int, k: int, r: int, layout: Layout, segment_bytes: int, identity: bytes
) -> list[bytes]:
    size = k * segment_bytes
    stripes = [cut_and_encode(file[at : at + size], k, r, layout, version) for at in range(0, max(len(file), 1), size)]
    shards = []
    for index in range(k + r):
        code = (k, r, index, layout.prime, 8 * layout.lane_bytes, layout.packet_bytes)
        metadata = b"\x89RING\r\n\x1a" + struct.pack("<6H2IQ", version, *code, segment_bytes, len(file))
        metadata += identity + blake3(file).digest()
        metadata += xxh3(metadata)
        body = b""
        for number, segments in enumerate(stripes):
            body += segments[index] + xxh3(identity + struct.pack("<HQ", index, number) + xxh3(segments[index]))
        shards.append(metadata + body + metadata)
    return shards


def encode_like(file: bytes, shard: bytes) -> list[bytes]:
    """The shards of a file, with the choices that a writer made for this one."""
    version, k, r, _, prime, bits, packet, segment = struct.unpack_from("<6H2I", shard, 8)
    return encode(file, version, k, r, Layout(prime, bits // 8, packet), segment, shard[36:52])
