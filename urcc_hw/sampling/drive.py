"""The components of H(t) as flat tables, with kernels that integrate and invert them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.newton import newton_step, start_bracket
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.random_streams import first_above, uniform
from urcc_hw.problem.curve import DEGREE
from urcc_hw.sampling.components import Component

_STRENGTH_TOLERANCE = 1e-14  # relative
_LEAST_STRENGTH = 1e-18  # A smaller Lambda counts as 0.
# A stretch of one component's total strength h(t) = |f(t)| sum_p |c_p|, where f keeps one sign.
_DRIVE_PIECE = np.dtype(
    [
        ("start", "f8"),
        ("width", "f8"),
        ("sign", "f8"),
        ("reached", "f8"),  # the integral of h from 0 to the start
        ("signed_reached", "f8"),  # the same, with the sign of f
        ("series", "f8", DEGREE + 2),  # Chebyshev series of the integral of h from the start
    ]
)
# `share` is c_p over the component's 1-norm. `keep` and `alias` are Walker's alias table.
_DRIVE_TERM = np.dtype([("pauli", "i8"), ("share", "f8"), ("keep", "f8"), ("alias", "i8")])


class Drive(NamedTuple):
    """Component c has the pieces from `first_piece[c]` and the terms from `first_term[c]`."""

    pieces: np.ndarray
    piece_ends: np.ndarray
    piece_totals: np.ndarray  # `reached` at each piece's end
    first_piece: np.ndarray
    terms: np.ndarray
    first_term: np.ndarray


def _pieces(component: Component) -> np.ndarray:
    curve = component.curve
    integrals = curve.integrals * component.terms.norm
    pieces = np.zeros(len(integrals), _DRIVE_PIECE)
    pieces["start"], pieces["width"] = curve.edges[:-1], np.diff(curve.edges)
    pieces["sign"] = np.where(integrals < 0, -1, 1)
    pieces["reached"][1:] = np.cumsum(np.abs(integrals))[:-1]
    pieces["signed_reached"][1:] = np.cumsum(integrals)[:-1]
    scale = pieces["sign"] * pieces["width"] / 2 * component.terms.norm
    pieces["series"] = chebyshev.chebint(curve.series, lbnd=-1, axis=1) * scale[:, None]
    return pieces


def _terms(component: Component, numbering: Mapping[Pauli, int]) -> np.ndarray:
    coefficients = component.terms.terms
    terms = np.zeros(len(coefficients), _DRIVE_TERM)
    terms["pauli"] = [numbering[pauli] for pauli in coefficients]
    terms["share"] = np.array(list(coefficients.values())) / component.terms.norm
    keep, alias = (np.abs(terms["share"]) * len(terms)).tolist(), list(range(len(terms)))
    light = [index for index in alias if keep[index] < 1]
    heavy = [index for index in alias if keep[index] >= 1]
    while light and heavy:
        topped_up, donor = light.pop(), heavy.pop()
        alias[topped_up] = donor
        keep[donor] -= 1 - keep[topped_up]
        (light if keep[donor] < 1 else heavy).append(donor)
    terms["keep"], terms["alias"] = keep, alias
    return terms


def build_drive(components: Sequence[Component], numbering: Mapping[Pauli, int]) -> Drive:
    pieces = [np.zeros(0, _DRIVE_PIECE), *map(_pieces, components)]
    terms = [np.zeros(0, _DRIVE_TERM), *(_terms(component, numbering) for component in components)]
    totals = [np.cumsum(np.abs(curve.integrals * terms.norm)) for curve, terms in components]
    return Drive(
        np.concatenate(pieces),
        np.concatenate([np.zeros(0), *(component.curve.edges[1:] for component in components)]),
        np.concatenate([np.zeros(0), *totals]),
        np.cumsum([len(part) for part in pieces]),
        np.concatenate(terms),
        np.cumsum([len(part) for part in terms]),
    )


@helper
def _piece_at(drive: Drive, component: int, time: float) -> int:
    start, stop = drive.first_piece[component], drive.first_piece[component + 1]
    return first_above(drive.piece_ends, start, stop, time)


@helper
def _within(piece: np.void, time: float) -> tuple[float, float]:
    """Return the integral of h from the piece's start to `time`, and h there, after Clenshaw."""
    x = 2 * (time - piece["start"]) / piece["width"] - 1
    series = piece["series"]
    value = before = slope = slope_before = 0.0
    for order in range(DEGREE + 1, 0, -1):
        slope, slope_before = 2 * (value + x * slope) - slope_before, slope
        value, before = series[order] + 2 * x * value - before, value
    return series[0] + x * value - before, (value + x * slope - slope_before) * 2 / piece["width"]


@helper
def strength_until(drive: Drive, first: int, stop: int, time: float) -> tuple[float, float]:
    """Return the integral of h from 0 to `time`, and h there, summed over some components."""
    total = rate = 0.0
    for component in range(first, stop):
        piece = drive.pieces[_piece_at(drive, component, time)]
        part, slope = _within(piece, time)
        total += piece["reached"] + part
        rate += slope
    return total, rate


@helper
def signed_until(drive: Drive, component: int, time: float) -> tuple[float, float]:
    """Return the integral of f(t) sum_p |c_p| from 0 to `time`, and its value there."""
    piece = drive.pieces[_piece_at(drive, component, time)]
    part, slope = _within(piece, time)
    return piece["signed_reached"] + piece["sign"] * part, piece["sign"] * slope


@helper
def time_of_strength(
    drive: Drive, first: int, stop: int, target: float, early: float, late: float
) -> float:
    """Return the time between `early` and `late` at which `strength_until` reaches `target`."""
    bracket = start_bracket(early, late)
    while bracket.low < bracket.guess < bracket.high:
        reached, rate = strength_until(drive, first, stop, bracket.guess)
        if abs(reached - target) <= _STRENGTH_TOLERANCE * target:
            break
        bracket = newton_step(bracket, reached - target, rate)
    return bracket.guess


@helper
def draw_term(drive: Drive, component: int, stream: np.ndarray) -> int:
    """Draw one of the component's terms in proportion to |c_p|, in constant time."""
    first = drive.first_term[component]
    slot = first + int(uniform(stream) * (drive.first_term[component + 1] - first))
    return (
        slot if uniform(stream) < drive.terms[slot]["keep"] else first + drive.terms[slot]["alias"]
    )


@kernel
def total_strengths(drive: Drive, times: np.ndarray) -> np.ndarray:
    """Return Lambda at each time."""
    totals = np.zeros(len(times))
    for index in range(len(times)):
        if times[index] > 0:
            total = strength_until(drive, 0, len(drive.first_piece) - 1, times[index])[0]
            totals[index] = total if total > _LEAST_STRENGTH else 0.0
    return totals


@kernel
def term_strengths_until(drive: Drive, strings: int, time: float) -> np.ndarray:
    """Return each of so many strings' part of Lambda at a time."""
    strengths = np.zeros(strings)
    for component in range(len(drive.first_piece) - 1 if time > 0 else 0):
        total = strength_until(drive, component, component + 1, time)[0]
        for term in drive.terms[drive.first_term[component] : drive.first_term[component + 1]]:
            strengths[term["pauli"]] += abs(term["share"]) * total
    return strengths
