"""Network file 1, from docs/network-coding.md: which demands decode when the coefficients are given."""

import re
import tomllib
from graphlib import TopologicalSorter

import numpy as np
from array_code import Columns, shift


def times(coefficient: int | str, symbol: Columns) -> Columns:
    total = np.zeros_like(symbol)
    for term in re.findall(r"[+-]?[^+-]+", str(coefficient).replace(" ", "")):
        factor, has_shift, power = term.partition("S")
        factor = factor.rstrip("*")
        multiple = int(factor if factor.strip("+-") else factor + "1")
        total += np.uint64(multiple % 2**64) * shift(symbol, int(power[1:] or 1) if has_shift else 0)
    return total


def is_a_sum(wanted: list[int], rows: list[list[int]], bits: int) -> bool:
    """Whether some sum of multiples of the rows is `wanted`, modulo 2^bits."""
    modulus = 2**bits

    def less(row: list[int], factor: int, other: list[int]) -> list[int]:
        return [(a - factor * b) % modulus for a, b in zip(row, other, strict=True)]

    for at in range(len(wanted)):
        # The entry with the fewest factors of 2 divides the others.
        if candidates := [row for row in rows if row[at] % modulus]:
            pivot = min(candidates, key=lambda row: row[at] & -row[at])
            twos = pivot[at] & -pivot[at]
            inverse = pow(pivot[at] // twos, -1, modulus)
            wanted = less(wanted, wanted[at] // twos * inverse, pivot)
            rows = [less(row, row[at] // twos * inverse, pivot) for row in rows]
            rows.append([entry * (modulus // twos) % modulus for entry in pivot])
    return all(entry % modulus == 0 for entry in wanted)


def spare_bits(text: str) -> dict[tuple[str, str], int | None]:
    """For each sink and stream, the least v for which it can get 2^v times the stream."""
    network = tomllib.loads(text)
    bits, prime = network.get("bits", 8), network.get("prime")
    names = [name for streams in network["sources"].values() for name in streams]
    # A symbol has a row for each lane, which says how much of each stored lane of each stream it holds.
    lanes = prime - 1 if prime else 1
    stored = np.split(np.identity(lanes * len(names), np.uint64), len(names))
    whole = [np.vstack([rows, -rows.sum(axis=0, dtype=np.uint64)]) if prime else rows for rows in stored]
    streams = dict(zip(names, whole, strict=True))
    edges, carried = network["edges"], dict[int, Columns]()

    def incoming(node: str) -> list[int]:
        return [n for n, edge in enumerate(edges) if edge["to"] == node]

    def inputs(node: str) -> list[Columns]:
        return [streams[name] for name in network["sources"].get(node, [])] + [carried[n] for n in incoming(node)]

    for n in TopologicalSorter({n: incoming(edge["from"]) for n, edge in enumerate(edges)}).static_order():
        heard = inputs(edges[n]["from"])
        carried[n] = np.zeros_like(whole[0])
        for coefficient, symbol in zip(edges[n].get("coefficients", [1] * len(heard)), heard, strict=True):
            carried[n] += times(coefficient, symbol)

    def least(sink: str, name: str) -> int | None:
        rows = [row for symbol in inputs(sink) for row in symbol.tolist()]
        wanted = streams[name].tolist()
        possible = (v for v in range(bits) if all(is_a_sum([x << v for x in row], rows, bits) for row in wanted))
        return next(possible, None)

    return {(sink, name): least(sink, name) for sink, wanted in network["demands"].items() for name in wanted}
