"""What stands for a Z rotation by an angle in [0, pi/4]: one word, or a signed mixture."""

import cmath
import functools
import math
from typing import NamedTuple

from urcc_hw.gatesets.clifford_t.words import Word, word_for

EIGHTH_TURN = math.pi / 4


class Mixture(NamedTuple):
    """The channel sum of `weights[i]` times `words[i]`, each twirled with powers of S if asked."""

    words: tuple[str, ...]
    weights: tuple[float, ...]
    twirled: bool

    @property
    def norm(self) -> float:
        return math.fsum(map(abs, self.weights))


EXACT_T = Mixture(("T",), (1.0,), twirled=False)


def precision_of(level: int) -> float:
    """Return the precision of a level.

    Precisions come from a ladder, and angles from a grid, so that words are used again.
    """
    return 2.0 ** (-level / 2)


def level_for(precision: float) -> int:
    """Return the first level that is at least this precise."""
    return max(math.ceil(-2 * math.log2(precision)), 0)


@functools.lru_cache(maxsize=100_000)
def single_word(angle: float, level: int) -> Mixture:
    """Return one word within `precision_of(level)` of the rotation.

    Rounding the angle takes 1/16 of that precision.
    """
    precision = precision_of(level)
    spacing = precision / 4
    word = word_for(round(angle / spacing) * spacing, precision * 15 / 16)
    return Mixture((word.letters,), (1.0,), twirled=False)


def _neighbours(angle: float, level: int) -> tuple[Word, Word]:
    """Return the words of the grid that rotate by just less and just more than `angle`."""
    precision = precision_of(level)
    steps = math.ceil(EIGHTH_TURN / precision)
    below = math.floor(angle / EIGHTH_TURN * steps)

    def nearest(index: int, direction: int) -> Word:
        while True:
            word = word_for(index * EIGHTH_TURN / steps, precision)
            if direction * (cmath.phase(word.multiplier) - angle) > 0:
                return word
            index += direction

    return nearest(below, -1), nearest(below + 1, 1)


@functools.lru_cache(maxsize=100_000)
def exact_mixture(angle: float, level: int) -> Mixture:
    """Return a mixture that equals the rotation's channel exactly.

    A twirled word multiplies coherences by m and flips the qubit with probability p. Two words on
    either side combine to the multiplier exp(i angle), with coefficients that sum to just over 1.
    A negative share of each followed by Z keeps that multiplier and brings the trace back to 1,
    and a negative share of X cancels the flips.
    """
    words = _neighbours(angle, level)
    low, high = (word.multiplier * cmath.exp(-1j * angle) for word in words)
    area = low.real * high.imag - low.imag * high.real
    shares = high.imag / area, -low.imag / area
    flips = sum(share * word.flip_probability for share, word in zip(shares, words, strict=True))
    kept = 1 / (sum(shares) - flips)
    return Mixture(
        (*(word.letters + tail for tail in ("", "SS") for word in words), "X"),
        (*(share * (kept + sign) / 2 for sign in (1, -1) for share in shares), -kept * flips),
        twirled=True,
    )
