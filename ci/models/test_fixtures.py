"""Each stored fixture is what its model makes. The Rust tests hold the product to the same files."""

import hashlib
import re

import array_code
import benchmark_run
import ceph_chunks
import compact_packet
import datagram_packet
import network_file
import pytest
import rlnc_packet
import shard_file
from fixtures import CRATES, fixture, pieces, vectors


def pattern(length):
    return bytes(n * 7 % 251 for n in range(length))


@pytest.mark.parametrize("vector", vectors())
def test_array_code(vector):
    (version, _, r, prime, bits, packet), data, digest = vector
    parity = array_code.parity(data, r, array_code.Layout(prime, bits // 8, packet), version)
    assert hashlib.sha256(b"".join(parity)).hexdigest() == digest


def test_split():
    assert b"".join(array_code.split(b"ringcodec\0\0", 3, 2)) == fixture("ring-codec", "split-v1.bin")


@pytest.mark.parametrize(("name", "count"), [("shards-v1.bin", 5), ("shards-v2.bin", 8)])
def test_shard_files(name, count):
    shards = pieces(fixture("ring-check", name), count)
    assert shard_file.encode_like(pattern(1000), shards[0]) == shards


def test_packets():
    for packet in pieces(fixture("ring-check", "packets-v1.bin"), 3):
        assert rlnc_packet.encode_like(pattern(300), packet) == packet


def test_compact_packets():
    rest, kinds = fixture("ring-check", "packets-v2.bin"), set()
    while rest:
        packet, rest = rest[1 : 1 + rest[0]], rest[1 + rest[0] :]
        assert compact_packet.encode_like(pattern(1001), 0x0102030405060708, packet) == packet
        kinds.add(compact_packet.fields(packet)[2][0])
    assert min(kinds) < 128 < max(kinds)
    assert 128 in kinds


def test_datagram_packets():
    datagrams = [pattern(length) for length in (0, 1, 200, 37, 8, 99, 5)]
    packets = datagram_packet.group(2**48 - 2, 11, datagrams[:4], 5) + datagram_packet.group(2, 11, datagrams[4:], 5)
    assert b"".join(bytes([len(it)]) + it for it in packets) == fixture("ring-check", "datagrams-v1.bin")


def test_network_file():
    text = fixture("ring-check", "network-v1.toml").decode()
    claims = re.findall(r"# (\w+) gets (\w+): (\w+)", text)
    assert network_file.spare_bits(text) == {(sink, name): None if v == "never" else int(v) for sink, name, v in claims}


def test_the_network_of_the_paper():
    outcome = network_file.spare_bits((CRATES / "ring-net/networks/paper.toml").read_text())
    assert outcome == {("12", "c"): 0, ("13", "b"): 0, ("14", "a"): 0, ("15", "c"): 1}


@pytest.mark.parametrize(
    "pool",
    [
        pool
        for name in ("v1", "v2", "pages")
        for pool in fixture("ring-capi/ceph", f"chunks-{name}.txt").decode().split("\n\n")
    ],
)
def test_ceph_chunks(pool):
    typed, stored, length, *chunks = pool.splitlines()
    typed, stored = (dict(pair.split("=") for pair in line.split()) for line in (typed, stored))
    assert ceph_chunks.stored_profile(typed) == stored
    assert [chunk.hex() for chunk in ceph_chunks.chunks(stored, pattern(int(length)))] == chunks


def test_benchmark_run():
    text = fixture("ring-cli", "bench-v1.json").decode()
    assert benchmark_run.is_valid(text)
    assert not benchmark_run.is_valid(text.replace('"threads": 1,', "", 1))


@pytest.mark.parametrize("path", sorted((CRATES.parent / "benches/runs").iterdir()))
def test_shipped_benchmark_run(path):
    assert benchmark_run.is_valid(path.read_text())
