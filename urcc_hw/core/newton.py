"""Newton's method for a rising function, kept inside a shrinking bracket."""

import math
from typing import NamedTuple

from urcc_hw.core.jit import helper


class Bracket(NamedTuple):
    """The root lies between `low` and `high`, and `guess` is the next point to try."""

    low: float
    high: float
    guess: float
    last_miss: float


@helper
def start_bracket(low: float, high: float) -> Bracket:
    return Bracket(low, high, (low + high) / 2, math.inf)


@helper
def newton_step(bracket: Bracket, miss: float, slope: float) -> Bracket:
    """Return the next bracket, given the function's value and slope at the guess.

    It bisects where Newton's step leaves the bracket, or where the last did not halve the miss.
    """
    low, high = (bracket.guess, bracket.high) if miss < 0 else (bracket.low, bracket.guess)
    guess = bracket.guess - miss / slope
    if not low < guess < high or abs(miss) > bracket.last_miss / 2:
        guess = (low + high) / 2
    return Bracket(low, high, guess, abs(miss))
