"""Benchmark run 1, from docs/performance.md."""

import json

RUN = {"version", "ringcodec", "cpu", "skipped", "measurements", "scaling"}
ENTRY = {"code", "task", "backend", "lane_bits", "level", "shard_bytes", "working_set_bytes", "threads"}


def is_valid(text: str) -> bool:
    run = json.loads(text)
    if set(run) - {"compared_with"} != RUN or run["version"] != 1 or not run["measurements"]:
        return False
    for entry in run["measurements"] + run["scaling"]:
        speed = entry.pop("gb_per_second")
        if set(entry) != ENTRY or not 0 < speed["low"] <= speed["median"] <= speed["high"]:
            return False
    return True
