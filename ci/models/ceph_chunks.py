"""Ceph profile and chunks 1 and 2, from docs/ceph.md."""

from array_code import Layout, cut_and_encode, default_prime


def stored_profile(typed: dict[str, str]) -> dict[str, str]:
    k, m, version = int(typed.get("k", 4)), int(typed.get("m", 2)), int(typed.get("format", 1))
    code = {
        "k": k,
        "m": m,
        "format": version,
        "prime": default_prime(k, m, version),
        "lane-bits": 8,
        "packet-bytes": 64,
    }
    return {key: str(value) for key, value in code.items()} | typed


def chunks(profile: dict[str, str], stripe: bytes) -> list[bytes]:
    k, m, prime, bits, packet = (int(profile[key]) for key in ("k", "m", "prime", "lane-bits", "packet-bytes"))
    return cut_and_encode(stripe, k, m, Layout(prime, bits // 8, packet), int(profile["format"]))
