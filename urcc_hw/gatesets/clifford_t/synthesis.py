"""Replacing every rotation by rotations through multiples of pi/4."""

import functools
import math
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import (
    ANGLE_TOLERANCE,
    GATE,
    QUARTER_TURN,
    Circuits,
    add_rotation,
    split_angles,
)
from urcc_hw.core.factors import WORD, factor_products, located_factors
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import X, Y, Z
from urcc_hw.core.random_streams import STATE_WORDS, SYNTHESIS, start_stream, uniform
from urcc_hw.gatesets.clifford_t.mixtures import (
    EIGHTH_TURN,
    EXACT_T,
    Mixture,
    exact_mixture,
    level_for,
    single_word,
)

# Unbiased synthesis multiplies no circuit's weight by more than this.
WEIGHT_LIMIT = 1.05
_COARSEST_MIXED_LEVEL = 6
_OPTIONS = 5
_TURNS = {"T": [(Z, 1)], "S": [(Z, 2)], "X": [(X, 4)], "H": [(Z, 4), (Y, 2)]}  # (axis, eighths)


class Replacements(NamedTuple):
    """The rotations that are not Clifford gates, and what was drawn for each."""

    places: np.ndarray  # in the gate list
    mixtures: list[Mixture]
    rows: np.ndarray  # each one's mixture
    options: np.ndarray  # the word drawn from it
    twirls: np.ndarray  # the power of S before the word, undone after it
    located: np.ndarray  # the FACTOR of each word that was drawn from a mixture
    factors: np.ndarray  # each circuit's product of those


def _unbiased_mixtures(sizes: list[float], repeats: list[int], count: int) -> list[Mixture]:
    """Return the coarsest mixtures that keep the circuit's weight within the limit."""
    level = max(level_for(math.sqrt(math.log(WEIGHT_LIMIT) / count)) - 1, _COARSEST_MIXED_LEVEL)
    while True:
        mixtures = [exact_mixture(size, level) for size in sizes]
        norms = (mixture.norm**repeat for mixture, repeat in zip(mixtures, repeats, strict=True))
        if math.prod(norms) <= WEIGHT_LIMIT:
            return mixtures
        level += 1


def _assign_mixtures(
    sizes: np.ndarray, offsets: np.ndarray, tolerances: np.ndarray
) -> tuple[list[Mixture], np.ndarray]:
    """Choose each circuit's precision from its rotations alone, and a mixture for each angle."""
    numbers, rows = {EXACT_T: 0}, np.zeros(len(sizes), np.int64)
    inexact = sizes < EIGHTH_TURN - ANGLE_TOLERANCE
    for start, stop, tolerance in zip(offsets[:-1], offsets[1:], tolerances.tolist(), strict=True):
        places = start + np.flatnonzero(inexact[start:stop])
        if len(places):
            distinct, which, repeats = np.unique(
                sizes[places], return_inverse=True, return_counts=True
            )
            if tolerance:
                level = level_for(tolerance / len(places))
                mixtures = [single_word(size, level) for size in distinct.tolist()]
            else:
                mixtures = _unbiased_mixtures(distinct.tolist(), repeats.tolist(), len(places))
            rows[places] = np.array([numbers.setdefault(m, len(numbers)) for m in mixtures])[which]
    return list(numbers), rows


@kernel
def _draw_options(
    weights: np.ndarray,
    twirled: np.ndarray,
    rows: np.ndarray,
    offsets: np.ndarray,
    seed: int,
    circuits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    options, twirls = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64)
    signed_norms, stream = np.ones(len(rows)), np.empty(STATE_WORDS, np.uint64)
    for index in range(len(circuits)):
        start_stream(stream, seed, circuits[index], SYNTHESIS)
        for place in range(offsets[index], offsets[index + 1]):
            if twirled[rows[place]]:
                mixture, norm = weights[rows[place]], 0.0
                for weight in mixture:
                    norm += abs(weight)
                left, option = uniform(stream) * norm, 0
                while option < _OPTIONS - 1 and left >= abs(mixture[option]):
                    left -= abs(mixture[option])
                    option += 1
                options[place], twirls[place] = option, int(4 * uniform(stream))
                signed_norms[place] = math.copysign(norm, mixture[option])
    return options, twirls, signed_norms


def draw_replacements(
    circuits: Circuits, tolerances: np.ndarray, seed: int, numbers: np.ndarray
) -> Replacements:
    """Draw a word for each rotation that is not a Clifford gate.

    `tolerances` limits each circuit's summed operator-norm error; 0 asks for no bias at all.
    """
    rests = np.abs(split_angles(circuits.gates["angle"])[1])
    places = np.flatnonzero(rests >= ANGLE_TOLERANCE)
    offsets = np.searchsorted(places, circuits.offsets)
    mixtures, rows = _assign_mixtures(rests[places], offsets, tolerances)
    weights = np.array([(*m.weights, *[0.0] * (_OPTIONS - len(m.weights))) for m in mixtures])
    twirled = np.array([mixture.twirled for mixture in mixtures])
    options, twirls, signed_norms = _draw_options(weights, twirled, rows, offsets, seed, numbers)
    owners = np.repeat(np.arange(len(numbers)), np.diff(offsets))
    pairs_before = np.concatenate([[0], np.cumsum(circuits.gates["b"] >= 0)])
    within = pairs_before[places] - pairs_before[circuits.offsets[owners]]
    located = located_factors(WORD, owners, within, signed_norms, circuits.gates["a"][places])
    located = located[twirled[rows]]
    factors = factor_products(located, len(numbers))
    return Replacements(places, mixtures, rows, options, twirls, located, factors)


@functools.lru_cache(maxsize=100_000)
def _turns_of(word: str) -> bytes:
    return bytes(number for letter in word for turn in _TURNS[letter] for number in turn)


@helper
def _relabelled(axis: int, new_z: int) -> int:
    """Return the image of `axis` under the cyclic relabelling that takes Z to `new_z`."""
    for _ in range(0 if new_z == Z else 1 if new_z == X else 2):
        axis = Y if axis == X else Z if axis == Y else X
    return axis


@kernel
def _substitute(
    circuits: Circuits, places: np.ndarray, twirls: np.ndarray, spans: np.ndarray, turns: np.ndarray
) -> Circuits:
    offsets = np.zeros(len(circuits.offsets), np.int64)
    room = len(circuits.gates) + len(places) + np.sum(spans[:, 1] - spans[:, 0])
    gates, size, done = np.empty(room, GATE), 0, 0
    for index in range(len(offsets) - 1):
        for place in range(circuits.offsets[index], circuits.offsets[index + 1]):
            gate = circuits.gates[place]
            if done == len(places) or places[done] != place:
                gates[size] = gate
                size += 1
                continue
            axis, qubit = gate["kind"], gate["a"]
            quarters = np.rint(gate["angle"] / QUARTER_TURN)
            # Conjugation by X negates Y and Z, and so turns the word for +angle into -angle's.
            mirror = math.copysign(1, gate["angle"] - quarters * QUARTER_TURN)
            twirl = mirror * twirls[done]
            size = add_rotation(gates, size, axis, qubit, twirl * QUARTER_TURN)
            for turn in turns[spans[done, 0] : spans[done, 1]]:
                angle = turn[1] * EIGHTH_TURN * (1 if turn[0] == X else mirror)
                size = add_rotation(gates, size, _relabelled(turn[0], axis), qubit, angle)
            size = add_rotation(gates, size, axis, qubit, (quarters - twirl) * QUARTER_TURN)
            done += 1
        offsets[index + 1] = size
    return Circuits(offsets, gates[:size])


def substitute(circuits: Circuits, replacements: Replacements) -> Circuits:
    spelt = [
        _turns_of(word)
        for mixture in replacements.mixtures
        for word in (*mixture.words, *[""] * (_OPTIONS - len(mixture.words)))
    ]
    bounds = np.cumsum([0, *map(len, spelt)]) // 2
    chosen = replacements.rows * _OPTIONS + replacements.options
    spans = np.stack([bounds[chosen], bounds[chosen + 1]], axis=1)
    turns = np.frombuffer(b"".join(spelt), np.int8).reshape(-1, 2)
    return _substitute(circuits, replacements.places, replacements.twirls, spans, turns)
