"""10+4 with 64 KiB shards from Python, beside Rust and other modules, as Markdown. See python.sh."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np
import ringcodec
import zfec
from pyeclib.ec_iface import ECDriver

K, R, SHARD, LOST, ROUNDS = 10, 4, 64 << 10, (0, 2, 5, 7), 101
DATA = np.random.default_rng(1).bytes(K * SHARD)
PRESENT = [j not in LOST for j in range(K + R)]
CODEC = ringcodec.Codec(K, R)

# Gives the seconds that one call takes.
Timer = Callable[[], float]


def timer(call: Callable[[], object]) -> Timer:
    def sample() -> float:
        call()
        start, calls = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < 0.005:
            for _ in range(4):
                call()
            calls += 4
        return elapsed / calls

    return sample


def in_place(as_list: bool) -> list[Timer]:
    memory = np.zeros((K + R) * SHARD + 64, np.uint8)
    table = memory[-memory.ctypes.data % 64 :][: (K + R) * SHARD].reshape(K + R, SHARD)
    table[:K] = np.frombuffer(DATA, np.uint8).reshape(K, SHARD)
    shards = list(table) if as_list else table
    CODEC.encode(shards)
    table[list(LOST)] = 0
    CODEC.reconstruct(shards, PRESENT)
    assert table[:K].tobytes() == DATA
    return [timer(lambda: CODEC.encode(shards)), timer(lambda: CODEC.reconstruct(shards, PRESENT))]


def split_and_join() -> list[Timer]:
    left = [shard if is_present else None for shard, is_present in zip(CODEC.split(DATA), PRESENT, strict=True)]
    assert CODEC.join(left) == DATA
    return [timer(lambda: CODEC.split(DATA)), timer(lambda: CODEC.join(left))]


def with_zfec() -> list[Timer]:
    encoder, decoder = zfec.Encoder(K, K + R), zfec.Decoder(K, K + R)
    data = tuple(DATA[at : at + SHARD] for at in range(0, len(DATA), SHARD))
    numbers = tuple(j for j in range(K + R) if PRESENT[j])
    whole = encoder.encode(data)

    def decode() -> list[bytes]:
        return list(decoder.decode(tuple(whole[j] for j in numbers), numbers))

    assert b"".join(decode()) == DATA
    return [timer(lambda: encoder.encode(data, tuple(range(K, K + R)))), timer(decode)]


def with_pyeclib() -> list[Timer]:
    driver = ECDriver(k=K, m=R, ec_type="isa_l_rs_cauchy")
    left = [fragment for fragment, is_present in zip(driver.encode(DATA), PRESENT, strict=True) if is_present]
    assert driver.decode(left) == DATA
    return [timer(lambda: driver.encode(DATA)), timer(lambda: driver.decode(left))]


def main() -> None:
    with subprocess.Popen(sys.argv[1], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rust:

        def ask(call: str) -> float:
            assert rust.stdout
            print(call, file=rust.stdin, flush=True)
            return float(rust.stdout.readline())

        assert rust.stdout
        print(f"{rust.stdout.readline().strip()}, back end {CODEC.backend}\n")
        contestants: dict[str, list[Timer]] = {
            "Rust, in place": [lambda: ask("encode"), lambda: ask("reconstruct")],
            "In place, one array": in_place(as_list=False),
            "In place, a list of arrays": in_place(as_list=True),
            "`split` and `join`": split_and_join(),
            "pyeclib with ISA-L": with_pyeclib(),
            "zfec": with_zfec(),
        }
        rounds = [[[sample() for sample in timers] for timers in contestants.values()] for _ in range(ROUNDS)]

    print("| | Encode GB/s | ÷ Rust | Rebuild four GB/s | ÷ Rust |\n|---|---|---|---|---|")
    for n, name in enumerate(contestants):
        cells = [name]
        for task in range(2):
            speed = statistics.median(len(DATA) / 1e9 / times[n][task] for times in rounds)
            low, ratio, high = statistics.quantiles(times[0][task] / times[n][task] for times in rounds)
            cells += [f"{speed:.1f}", f"{ratio:.2f} ±{50 * (high - low) / ratio:.0f}%"]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
