"""Ceph profile and chunks 1 and 2, from docs/ceph.md."""

from array_code import Layout, cut_and_encode, default_prime, parity, proved_primes


def stored_profile(typed: dict[str, str]) -> dict[str, str]:
    k, m, version = int(typed.get("k", 4)), int(typed.get("m", 2)), int(typed.get("format", 1))
    prime = default_prime(k, m, version)
    if "page-bytes" in typed:
        dividing = [p for p in (3, 5, 17) if p >= prime and p in (proved_primes(k, m, version) or [p])]
        prime = [*dividing, prime][0]
    code = {
        "k": k,
        "m": m,
        "format": version,
        "prime": prime,
        "lane-bits": 8,
        "packet-bytes": 64,
    }
    return {key: str(value) for key, value in code.items()} | typed


def chunks(profile: dict[str, str], stripe: bytes) -> list[bytes]:
    k, m, prime, bits, packet = (int(profile[key]) for key in ("k", "m", "prime", "lane-bits", "packet-bytes"))
    layout, version = Layout(prime, bits // 8, packet), int(profile["format"])
    whole = cut_and_encode(stripe, k, m, layout, version)
    if "page-bytes" not in profile:
        return whole
    pages = [
        parity([it[at : at + 4096] for it in whole[:k]], m, layout, version) for at in range(0, len(whole[0]), 4096)
    ]
    return whole[:k] + [b"".join(chunk) for chunk in zip(*pages, strict=True)]
