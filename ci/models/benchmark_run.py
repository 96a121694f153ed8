"""Benchmark run 1, from docs/benchmark.md."""

import json
import math

RUN = {"version", "ringcodec", "cpu", "skipped", "measurements", "scaling"}
OPTIONAL = {"label", "date", "compiler", "kernel", "score", "contended", "contention", "sweep", "compared_with"}
ENTRY = {"code", "task", "backend", "lane_bits", "level", "shard_bytes", "working_set_bytes", "threads"}


def is_valid(text: str) -> bool:
    run = json.loads(text)
    if set(run) - OPTIONAL != RUN or run["version"] != 1 or not run["measurements"]:
        return False
    for entry in run["measurements"] + run["scaling"] + run.get("sweep", []):
        speed = entry.pop("gb_per_second")
        slowest, fastest = entry.pop("extremes", (1e-9, 1e9))
        if set(entry) != ENTRY or not slowest <= speed["low"] <= speed["median"] <= speed["high"] <= fastest:
            return False
    if score := run.get("score"):
        product = math.prod(score[name]["median"] for name in ("cache", "memory", "all_cores"))
        return math.isclose(score["overall"]["median"] ** 3, product)
    return True
