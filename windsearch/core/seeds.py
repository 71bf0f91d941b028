"""Seeds that depend on what a piece of work is, never on where or when it runs."""

import hashlib


def derive_seed(seed: int, *labels: str | int) -> int:
    """A 31-bit seed, independent for each sequence of ``labels``."""
    text = "/".join(str(part) for part in (seed, *labels))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=4).digest()) >> 1
