"""The module stores the same bytes as the rest of the project."""

import hashlib

import pytest
from fixtures import fixture, vectors
from ringcodec import Codec, backends


@pytest.mark.parametrize("vector", vectors())
def test_each_vector_on_each_back_end(vector):
    (version, k, r, prime, bits, packet), data, digest = vector
    for backend in backends():
        codec = Codec(k, r, format=version, prime=prime, lane_bits=bits, packet_bytes=packet, backend=backend)
        parity = [bytearray(len(data[0])) for _ in range(r)]
        codec.encode(data, parity)
        assert hashlib.sha256(b"".join(parity)).hexdigest() == digest

        shards = [bytearray(len(data[0])) if j < r else shard for j, shard in enumerate(data + parity)]
        codec.reconstruct(shards, [j >= r for j in range(k + r)])
        assert shards == data + parity


def test_the_stored_form_of_split():
    assert b"".join(Codec(3, 2).split(b"ringcodec\0\0")) == fixture("ring-codec", "split-v1.bin")
