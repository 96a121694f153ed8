import random

import array_code
import pytest
from ringcodec import Codec, Error


@pytest.mark.parametrize(("k", "r"), [(4, 2), (12, 4), (6, 5)])
def test_windows_match_the_model_of_whole_shards(k, r):
    codec, rng, size = Codec(k, r, format=2), random.Random(k), 3003

    def whole(data):
        return data + array_code.parity(data, r, array_code.Layout(codec.prime), 2)

    shards = whole([rng.randbytes(size) for _ in range(k)])
    for offset, length in [(0, size), (size - 2, 1), (size - 40, 39), (700, 900), (5, 0), (1, 1)]:
        start, count = codec.range_to_read(offset, length, size)
        right = [shard[start : start + count] for shard in shards]
        windows = [bytearray(it if j < k else count) for j, it in enumerate(right)]
        codec.encode_range(windows[:k], windows[k:], start, size)
        assert codec.verify_range(windows, start, size)
        windows[0], windows[1] = bytearray(count), None
        codec.reconstruct_range(windows, [j > 1 for j in range(k + r)], start, size)
        assert windows == [right[0], None, *right[2:]]

        old, new = shards[2][offset : offset + length], rng.randbytes(length)
        codec.update_bytes(2, old, new, windows[k:], offset, size)
        shards = whole([*shards[:2], shards[2][:offset] + new + shards[2][offset + length :], *shards[3:k]])
        assert windows[k:] == [shard[start : start + count] for shard in shards[k:]]


def test_other_ranges_are_refused():
    codec, pages = Codec(12, 4), [bytearray(4096) for _ in range(16)]
    for call in (
        lambda: codec.encode_range(pages[:12], pages[12:], 4096, 20000),
        lambda: codec.reconstruct_range(pages, [j > 1 for j in range(16)], 4096, 20000),
        lambda: codec.verify_range(pages, 4096, 20000),
        lambda: codec.update_bytes(0, pages[0], pages[1], pages[12:], 4096, 20000),
    ):
        with pytest.raises(Error, match=r"use 3840\.\.8448"):
            call()
    with pytest.raises(Error, match="not a range of a 10-byte shard"):
        codec.range_to_read(5, 6, 10)
    assert Codec(12, 4, page_bytes=4096).range_to_read(4096, 4096, 20000) == (4096, 4096)
    with pytest.raises(Error, match="4096-byte page"):
        Codec(20, 4, page_bytes=4096)
