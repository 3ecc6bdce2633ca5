"""Drawing from one stratum, by first drawing how many events and flips each slot has.

A slot is one segment of one branch. What the events are does not depend on their numbers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.random_streams import STATE_WORDS, STRATA, start_stream, uniform

# Under any weight that is allowed, a higher order is far less likely than 2^-53.
COUNT_LIMIT = 100


class StratumLaw(NamedTuple):
    """The law of a stratum. Each list is proportional to the probability of the counts 0, 1, ..."""

    probability: float
    usual: Sequence[float]  # events in a slot
    scattered: Sequence[float] = (1,)  # further events, each in any slot
    flips: Sequence[float] = (1,)  # flips, each in any slot
    remainders: Sequence[float] = (1,)  # remainders, each in place of a slot's usual events
    remainder_orders: Sequence[float] = (1,)  # events in a remainder


class Outlines(NamedTuple):
    """Circuit i has the slots from `first[i]`, or none if it is drawn from the whole law."""

    first: np.ndarray
    orders: np.ndarray
    flips: np.ndarray  # how many of a slot's events are flips


_USUAL_EVENTS, _SCATTERED, _FLIPS, _REMAINDERS, _REMAINDER_ORDERS = range(5)


def running_probabilities(masses: Sequence[float]) -> np.ndarray:
    running = np.cumsum(np.pad(masses, (0, COUNT_LIMIT - len(masses))))
    return running / running[-1]


def stratum_table(law: StratumLaw) -> np.ndarray:
    return np.array([running_probabilities(masses) for masses in law[1:]])


@helper
def draw_count(running: np.ndarray, stream: np.ndarray) -> int:
    drawn, count = uniform(stream), 0
    while drawn >= running[count]:
        count += 1
    return count


@kernel
def draw_outlines(
    tables: np.ndarray, rows: np.ndarray, first: np.ndarray, seed: int, circuits: np.ndarray
) -> Outlines:
    """Draw the outline of each circuit i from the stratum `tables[rows[i]]`."""
    outlines = Outlines(first, np.zeros(first[-1], np.int64), np.zeros(first[-1], np.int64))
    stream = np.empty(STATE_WORDS, np.uint64)
    for index in range(len(circuits)):
        start, stop = first[index], first[index + 1]
        if start == stop:
            continue
        start_stream(stream, seed, circuits[index], STRATA)
        table = tables[rows[index]]
        remainders = draw_count(table[_REMAINDERS], stream)
        for slot in range(start, stop):
            taken = uniform(stream) * (stop - slot) < remainders
            outlines.orders[slot] = draw_count(
                table[_REMAINDER_ORDERS if taken else _USUAL_EVENTS], stream
            )
            remainders -= taken
        for kind in (_SCATTERED, _FLIPS):
            for _ in range(draw_count(table[kind], stream)):
                slot = start + int(uniform(stream) * (stop - start))
                outlines.orders[slot] += 1
                outlines.flips[slot] += kind == _FLIPS
    return outlines
