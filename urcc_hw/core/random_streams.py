"""An independent random stream for every (seed, circuit, purpose), inside kernels.

The generator is xoshiro256++, seeded through the SplitMix64 finaliser. It is spelt out here
because a stored seed must give the same circuits under every later NumPy and Numba.
"""

import math

import numpy as np

from urcc_hw.core.jit import helper, signed, wrapping

# The purposes of the streams.
DRAWS, SHOTS, SYNTHESIS, BASES, RESIDUAL, STRATA, DRESSING, FLIPS, TWIRLS, INSERTIONS = range(10)

MAX_SEED = 2**63 - 1
STATE_WORDS = 4
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@helper
@wrapping
def _scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def _rotate_left(word: np.uint64, bits: int) -> np.uint64:
    return (word << np.uint64(bits)) | (word >> np.uint64(64 - bits))


@helper
@wrapping
def start_stream(stream: np.ndarray, seed: int, circuit: int, purpose: int) -> None:
    """Set `stream` to its first state. A circuit's number may be negative."""
    key = _scramble(_scramble(np.uint64(seed) + _GOLDEN) + np.uint64(purpose))
    for index in range(STATE_WORDS):
        key += _GOLDEN
        stream[index] = _scramble(_scramble(key) + np.uint64(signed(circuit)) * _GOLDEN)


@helper
@wrapping
def uniform(stream: np.ndarray) -> float:
    """Return the stream's next number in [0, 1)."""
    word = _rotate_left(stream[0] + stream[3], 23) + stream[0]
    shifted = stream[1] << np.uint64(17)
    stream[2] ^= stream[0]
    stream[3] ^= stream[1]
    stream[1] ^= stream[2]
    stream[0] ^= stream[3]
    stream[2] ^= shifted
    stream[3] = _rotate_left(stream[3], 45)
    return float(np.int64(word >> np.uint64(11))) * math.pow(2.0, -53)


@helper
def first_above(ascending: np.ndarray, start: int, stop: int, value: float) -> int:
    """Return the first index in [start, stop) whose entry exceeds `value`, or else the last one."""
    last = stop - 1
    while start < last:
        middle = (start + last) >> 1
        if ascending[middle] > value:
            last = middle
        else:
            start = middle + 1
    return start
