"""Hashes of records, and how likely a record is to come up again by chance."""

import functools
import hashlib
import math

import numpy as np

from urcc_hw.batch.checks import CHECKS


def mixed(*columns: np.ndarray | int) -> np.ndarray:
    hashes = np.zeros(np.broadcast_shapes(*{np.shape(column) for column in columns}), np.uint64)
    for column in columns:
        for _ in range(2):
            hashes = (hashes + np.asarray(column).astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(29)
    return hashes


@functools.lru_cache(maxsize=16)
def hash_of(name: str) -> int:
    """Hash a name, or return 0 if it is empty."""
    digest = hashlib.sha256(name.encode(errors="backslashreplace")).digest()
    return int.from_bytes(digest[:8]) >> 1 if name else 0


def occurrences(values: np.ndarray) -> np.ndarray:
    """Count for each value how many equal ones come before it."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), np.int64)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts


def digests(
    circuits: np.ndarray, offsets: np.ndarray, bits: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Hash each record in a way that does not depend on the order of its rows."""
    hashes = mixed(np.repeat(circuits + CHECKS + 1, np.diff(offsets)), *bits.T)
    whole = np.rint(counts * 2**20).astype(np.uint64)
    return np.add.reduceat((hashes | np.uint64(1)) * whole, offsets[:-1])


def log_likelihoods(offsets: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return each record's multinomial log-likelihood under its own frequencies."""
    from scipy.special import gammaln, xlogy

    shots = np.add.reduceat(counts, offsets[:-1])
    each = np.add.reduceat(xlogy(counts, counts) - gammaln(counts + 1), offsets[:-1])
    return gammaln(shots + 1) - xlogy(shots, shots) + each


def log_agreement(outcomes: np.ndarray) -> float:
    """Return the log of how often two records agree, taken to be at least half the time.

    It stands in for `log_likelihoods` where one shot shows no randomness by itself.
    """
    shares = np.unique(outcomes, return_counts=True)[1] / len(outcomes)
    return math.log(max(float(shares @ shares), 0.5))
