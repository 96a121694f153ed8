import array
import ctypes
import itertools
import mmap
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from ringcodec import Codec, Error, UnrecoverableError

CODEC = Codec(4, 2)
DATA = np.random.default_rng(1).bytes(4 * 1000 - 8)
WHOLE = CODEC.split(DATA)


def copies():
    return [bytearray(shard) for shard in WHOLE]


def table():
    return np.array([list(shard) for shard in WHOLE], np.uint8)


def mapped(shard):
    memory = mmap.mmap(-1, len(shard))
    memory.write(shard)
    return memory


def test_any_two_shards_may_be_lost_but_not_three():
    for lost in itertools.combinations(range(6), 2):
        assert CODEC.join(None if j in lost else shard for j, shard in enumerate(WHOLE)) == DATA
    assert CODEC.join(CODEC.split(b"")) == b""
    with pytest.raises(UnrecoverableError, match="3 shards are present, and 4 are needed"):
        CODEC.join([None] * 3 + WHOLE[3:])


@pytest.mark.parametrize(
    "kind",
    [
        bytearray,
        mapped,
        lambda shard: memoryview(bytearray(shard)),
        lambda shard: array.array("H", shard),
        lambda shard: (ctypes.c_ubyte * 1000).from_buffer_copy(shard),
        lambda shard: np.frombuffer(shard, np.float32).reshape(10, 25).copy(),
    ],
)
def test_each_call_works_in_place_on_any_buffer(kind):
    zeros = bytes(1000)
    shards = [kind(shard) for shard in WHOLE[:4] + [zeros] * 2]
    assert not CODEC.verify(shards)
    CODEC.encode(shards)
    assert [bytes(shard) for shard in shards] == WHOLE

    CODEC.update(1, shards[1], zeros, shards[4:])
    assert CODEC.verify([shards[0], zeros, *shards[2:]])
    assert CODEC.correct(shards) == [(1, 0, 1000)]
    assert bytes(shards[1]) == zeros

    shards[0] = kind(zeros)
    CODEC.reconstruct(shards, [False] + [True] * 5)
    assert bytes(shards[0]) == WHOLE[0]


def test_the_rows_of_an_array_are_shards_even_with_gaps_between_them():
    for shards in table(), np.hstack([table(), table()])[:, :1000]:
        shards[4:] = 0
        CODEC.encode(shards[:4], shards[4:])
        shards[[0, 3]] = 0
        CODEC.reconstruct(shards, np.array([0, 1, 1, 0, 1, 1], bool))
        assert (shards == table()).all()


def test_present_shards_may_be_read_only_and_unwanted_ones_none():
    shards = [bytearray(1000), None, *WHOLE[2:]]
    CODEC.reconstruct(shards, [False, False, True, True, True, True])
    assert shards[0] == WHOLE[0]


def test_empty_shards_need_no_memory():
    shards = [bytearray()] * 6
    CODEC.encode(shards)
    assert CODEC.verify(shards)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda s: CODEC.encode(s[:3], s[4:]), Error, "data: expected 4 shards, got 3"),
        (lambda s: CODEC.encode(itertools.repeat(b"")), Error, "expected 6 shards"),
        (lambda s: CODEC.encode([b"short", *s[1:]]), Error, "shard 1 has 1000 bytes, expected 5"),
        (lambda s: CODEC.encode(s[:4], [s[4], WHOLE[5]]), Error, r"parity\[1\] must be written, but it is read-only"),
        (lambda s: CODEC.encode(s[:4], [s[4], np.empty(125, object)]), Error, "holds objects"),
        (lambda s: CODEC.encode([np.empty(125, object), *s[1:]]), TypeError, r"data\[0\] holds objects"),
        (lambda s: CODEC.encode(np.empty((6, 125), object)), TypeError, "data holds objects"),
        (lambda s: CODEC.split(np.zeros(3, [("n", "u8"), ("o", object)])), TypeError, "data holds objects"),
        (
            lambda s: CODEC.encode(s[:4], [s[4], s[4]]),
            Error,
            r"parity\[0\] must be written, but it overlaps parity\[1\]",
        ),
        (lambda s: CODEC.encode(s[:4], [s[4], s[0]]), Error, r"overlaps data\[0\]"),
        (lambda s: CODEC.update(0, s[0], s[4], s[4:]), Error, "overlaps new"),
        (lambda s: CODEC.update(4, s[0], s[1], s[4:]), Error, "there is no data shard 4"),
        (lambda s: CODEC.encode([np.zeros(2000, np.uint8)[::2], *s[1:]]), Error, r"data\[0\] is not contiguous"),
        (lambda s: CODEC.encode(["text", *s[1:]]), TypeError, r"data\[0\] is not a buffer"),
        (lambda s: CODEC.encode([None, *s[1:]]), TypeError, r"data\[0\] is None"),
        (lambda s: CODEC.reconstruct(s, [True] * 5), Error, "expected 6 flags"),
        (lambda s: CODEC.reconstruct([None, *s[1:]], [True] * 6), Error, "is None, but is marked as present"),
        (lambda s: CODEC.reconstruct([*s[:5], b"x"], [False] + [True] * 5), Error, "shard 5 has 1 bytes"),
        (lambda s: CODEC.reconstruct(s, [False] * 3 + [True] * 3), UnrecoverableError, "3 shards are present"),
        (lambda s: CODEC.correct(s), UnrecoverableError, "cannot mend it"),
        (lambda s: Codec(200, 100), Error, "256"),
        (lambda s: Codec(4, 2, backend="abacus"), Error, "abacus"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, kind, message):
    shards = copies()[:4] + [bytearray(1000), bytearray(1000)]
    before = [bytes(shard) for shard in shards]
    with pytest.raises(kind, match=message):
        call(shards)
    assert shards == before


def test_outputs_that_share_one_byte_are_refused():
    memory = memoryview(bytearray(2000))
    CODEC.encode(WHOLE[:4], [memory[:1000], memory[1000:]])
    with pytest.raises(Error, match="overlaps"):
        CODEC.encode(WHOLE[:4], [memory[:1000], memory[999:1999]])


def test_another_thread_runs_during_a_call():
    codec, shards = Codec(4, 2, backend="scalar"), np.zeros((6, 1 << 20), np.uint8)
    events, may_start = [], threading.Event()
    other = threading.Thread(target=lambda: may_start.wait() and events.append("other"))
    other.start()
    interval = sys.getswitchinterval()
    # Now this thread gives up the GIL only when it chooses to.
    sys.setswitchinterval(1000)
    try:
        may_start.set()
        for _ in range(200):
            if not events:
                codec.encode(shards)
        events.append("done")
    finally:
        sys.setswitchinterval(interval)
    other.join()
    assert events == ["other", "done"]


def test_a_codec_survives_pickling_and_its_repr():
    codec = Codec(5, 3, prime=11, lane_bits=16, packet_bytes=32)
    assert (codec.block_bytes, codec.best_shard_bytes(1000)) == (320, 1280)
    for other in pickle.loads(pickle.dumps(codec)), eval(repr(codec)):
        assert other.split(DATA) == codec.split(DATA)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on address space")
@pytest.mark.parametrize("call", ["split", "join"])
@pytest.mark.parametrize("room", [20, 57])
def test_running_out_of_memory_raises(call, room):
    # With the greater room, it is the copy into a bytes object that fails.
    program = f"""
import resource, ringcodec
codec, data = ringcodec.Codec(1, 1), bytes({26 if call == "split" else 52} << 20)
argument = data if "{call}" == "split" else codec.split(data)
limit = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + ({room} << 20)
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
try:
    codec.{call}(argument)
except MemoryError:
    print("raised")
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout == b"raised\n"


def test_the_format_survives_every_way_of_storing_a_codec():
    codec = Codec(12, 6, format=2)
    assert (codec.format, codec.parameters) == (2, "ring2:12+6:p19:u8:64")
    assert codec.split(DATA) != Codec(12, 6).split(DATA)
    for other in pickle.loads(pickle.dumps(codec)), eval(repr(codec)), Codec.from_parameters(codec.parameters):
        assert other.split(DATA) == codec.split(DATA)
    with pytest.raises(Error, match="format 3 is unknown"):
        Codec(12, 6, format=3)
    with pytest.raises(Error, match="parameters look like"):
        Codec.from_parameters("12+6")


def test_stored_pickles_load():
    start = b"ccopyreg\n__newobj_ex__\n(cringcodec\nCodec\n(I12\nI6\nt"
    start += b"(dVprime\nI19\nsVlane_bits\nI8\nsVpacket_bytes\nI64\ns"
    assert pickle.loads(start + b"tR.").parameters == "ring1:12+6:p19:u8:64"
    assert pickle.loads(start + b"Vformat\nI2\nstR.").parameters == "ring2:12+6:p19:u8:64"


@pytest.mark.parametrize("limit", [0, 5000])
def test_the_limit_on_kept_plans_changes_no_byte(limit):
    codec = Codec(5, 3, plan_bytes=limit)
    whole = codec.split(DATA)
    assert (codec.plan_bytes, Codec(5, 3).plan_bytes) == (limit, 4 << 20)
    for lost in itertools.combinations(range(8), 2):
        shards = [bytearray(len(shard)) if j in lost else shard for j, shard in enumerate(whole)]
        codec.reconstruct(shards, [j not in lost for j in range(8)])
        assert shards == whole
