"""Random numbers seeded by words, such as a student's name."""

import hashlib
import unicodedata

import numpy as np


def plain(text: str) -> str:
    """Text without its case and spacing."""
    return unicodedata.normalize("NFKC", " ".join(text.casefold().split()))


def seeded(*words: str) -> np.random.Generator:
    """Random numbers that depend on the words alone, not on their case, spacing or the machine."""
    return np.random.default_rng(list(hashlib.sha256(plain(" ".join(words)).encode()).digest()))
