import random
import subprocess
import sys

import pytest
import shard_file
from fixtures import fixture, pieces
from ringcodec import Codec, Error, UnrecoverableError, decode_file, encode_file, repair_file, verify_file

DATA = random.Random(1).randbytes(700_000)


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_bytes(DATA)


def test_damage_is_found_and_repaired(tmp_path):
    paths = encode_file("file", ["a", tmp_path / "b"], codec=Codec(4, 2), threads=2)
    shards = [path.read_bytes() for path in paths]
    assert shards == shard_file.encode_like(DATA, shards[0])
    assert verify_file(["a", "b"]).is_intact

    paths[1].unlink()
    paths[2].write_bytes(shards[2][:5000] + b"rot" + shards[2][5003:])
    report = verify_file(["a", "b"])
    assert (report.is_intact, report.is_recoverable, report.margin) == (False, True, 0)
    assert (report.missing, report.damaged, report.lost) == ([1], [paths[2]], [])
    assert decode_file(["a", "b"], "out") == [1, 2]
    assert (tmp_path / "out").read_bytes() == DATA
    assert [path.name for path in repair_file(["a", "b"])] == ["file.001.ring", "file.002.ring"]
    assert [path.read_bytes() for path in paths] == shards


def test_the_tool_s_shards_open(tmp_path):
    for n, shard in enumerate(pieces(fixture("ring-check", "shards-v1.bin"), 5)):
        (tmp_path / f"{n}.ring").write_bytes(shard)
    decode_file(".", "file", overwrite=True)
    assert (tmp_path / "file").read_bytes() == bytes(n * 7 % 251 for n in range(1000))


def test_errors_lose_nothing(tmp_path):
    paths = encode_file("file", "shards")
    with pytest.raises(FileExistsError):
        encode_file("file", "shards")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        decode_file("shards", "file")
    with pytest.raises(FileNotFoundError, match="absent"):
        encode_file("absent", "shards")
    with pytest.raises(Error, match="found no shards"):
        verify_file("absent")
    assert verify_file(paths[5:]).lost == [(0, len(DATA))]
    for call in lambda: decode_file(paths[5:], "file", overwrite=True), lambda: repair_file(paths[5:]):
        with pytest.raises(UnrecoverableError, match="need 1 more"):
            call()
    assert (tmp_path / "file").read_bytes() == DATA
    assert verify_file("shards").is_intact


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_memory_does_not_grow_with_the_file():
    program = """
import ringcodec
with open("large", "wb") as file:
    file.truncate(200 << 20)
ringcodec.encode_file("large", "shards", threads=2)[0].unlink()
assert ringcodec.repair_file("shards", threads=2) and ringcodec.verify_file("shards", threads=2).is_intact
ringcodec.decode_file("shards", "out", threads=2)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    assert int(subprocess.check_output([sys.executable, "-c", program])) < 50 << 10
