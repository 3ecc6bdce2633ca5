"""Splitting a term's coefficient over all the groups that measure it anyway.

The splits and the groups' shares of the circuits are fitted in turn to forecast covariances, after
Yen, Ganeshram and Izmaylov (arXiv:2201.01471). Any split that adds up is unbiased.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.pauli import Pauli, PauliSum, from_words, pauli_words
from urcc_hw.measurement.conjugation import conjugate_all
from urcc_hw.measurement.forecast import STILL, Forecast
from urcc_hw.measurement.groups import Group
from urcc_hw.measurement.overlapped import cover

_FITTING_ROUNDS, _SOLVER_STEPS = 12, 40
# A piece under this fraction of its coefficient stays in the term's home group.
_SMALLEST_PIECE = 0.02
# Sharing must bring the forecast variance under this fraction of what it was.
_WORTH_IT = 0.9
_MOST_PIECES, _MOST_CANDIDATES = 300_000, 50_000_000
# A term with a large mean needs a control variate, which a group with few circuits cannot have.
_SHARE_FOR_STILL_TERMS = 0.01
_LEAST_GROUP_SHARE = 1e-9


class _HomedTerm(NamedTuple):
    home: int  # the group that it was first put into
    name: str
    pauli: Pauli
    coefficient: float


class _TermShares(NamedTuple):
    """A row for each term of each observable in each group that could take some of it."""

    terms: np.ndarray
    groups: np.ndarray
    sectors: np.ndarray  # a number for each sector of each part
    signs: np.ndarray  # in that sector


def _deviation(group: Group, forecast: Forecast) -> float:
    return float(np.sqrt(sum(forecast.moments(part)[1] for part in group.parts.values())))


def variance_of(groups: Sequence[Group], forecast: Forecast) -> float:
    """Forecast the variance of one shot, summed over the observables, at the best allocation."""
    return sum(_deviation(group, forecast) for group in groups) ** 2


def _widened(group: Group, strings: np.ndarray, qubits: int) -> tuple[Pauli, np.ndarray]:
    """Give the basis's free qubits to the strings in turn. Return it, and which it measures."""
    if group.clifford:
        strings = strings.copy()
        conjugate_all(strings, np.array(group.clifford))
    bases = pauli_words([group.basis or Pauli()], qubits)
    measured = cover(strings, bases)[0]
    return from_words(bases[0]), measured


def _fitted(
    pieces: _TermShares, coefficients: np.ndarray, shares: np.ndarray, mixing: float
) -> np.ndarray:
    """Return each piece's coefficient.

    With Lagrange multipliers y and covariances C, a group's pieces are its share times C^-1 y.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    terms, groups, sectors, signs = pieces
    pull = (1 - mixing) / (mixing + (1 - mixing) * np.bincount(sectors, signs**2))

    def split(multipliers: np.ndarray) -> np.ndarray:
        by_piece = multipliers[terms]
        shared = (pull * np.bincount(sectors, signs * by_piece))[sectors]
        return shares[groups] * (by_piece - signs * shared)

    shape, found = (len(coefficients),) * 2, coefficients[terms]
    totals = LinearOperator(shape, lambda y: np.bincount(terms, split(y)), dtype=float)
    for _ in range(_FITTING_ROUNDS):
        coverage = np.bincount(terms, shares[groups])
        scaling = LinearOperator(shape, coverage.__rtruediv__, dtype=float)
        found = split(cg(totals, coefficients, maxiter=_SOLVER_STEPS, M=scaling)[0])
        together = np.bincount(sectors, signs * found)[sectors] * signs * found
        variances = np.bincount(groups, mixing * found**2 + (1 - mixing) * together)
        shares = np.sqrt(np.maximum(variances, 0))
        shares = np.maximum(shares / shares.sum(), _LEAST_GROUP_SHARE)
    return found


def _pieces(terms: Sequence[_HomedTerm], allowed: np.ndarray, forecast: Forecast) -> _TermShares:
    """List the pieces that `allowed[group, term]` permits."""
    owners, rows = np.nonzero(allowed)
    placed, keys = [forecast.sector(term.pauli) for term in terms], dict[tuple, int]()
    pairs = zip(terms, placed, strict=True)
    kinds = np.array(
        [keys.setdefault((term.name, sector), len(keys)) for term, (sector, _) in pairs]
    )
    sectors = np.unique(owners * len(keys) + kinds[rows], return_inverse=True)[1]
    signs = np.array([sign * (sector != STILL) for sector, sign in placed], float)
    return _TermShares(rows, owners, sectors, signs[rows])


def _split(
    terms: Sequence[_HomedTerm], pieces: _TermShares, coefficients: np.ndarray
) -> list[dict[str, PauliSum]]:
    """Return each group's parts. A term's home group takes whatever makes its pieces add up."""
    whole, homes = np.array([(term.coefficient, term.home) for term in terms])[pieces.terms].T
    # Rounded fractions keep the groups from changing with the last digits.
    fractions, at_home = np.round(coefficients / whole, 3), pieces.groups == homes
    fractions[at_home | (np.abs(fractions) < _SMALLEST_PIECE)] = 0
    rests = np.round(1 - np.bincount(pieces.terms, fractions), 3)
    fractions[at_home] = rests[pieces.terms[at_home]]
    parts: list[dict[str, PauliSum]] = [{} for _ in range(pieces.groups.max() + 1)]
    for row in np.flatnonzero(fractions).tolist():
        term = terms[pieces.terms[row]]
        part = parts[pieces.groups[row]].setdefault(term.name, PauliSum({}))
        part.terms[term.pauli] = float(fractions[row]) * term.coefficient
    return parts


def with_shared_terms(groups: list[Group], forecast: Forecast) -> list[Group]:
    """Return groups that share their terms, or the same groups if that gains little.

    Each term must be in one of the given groups.
    """
    terms = [
        _HomedTerm(number, name, pauli, coefficient)
        for number, group in enumerate(groups)
        for name, part in group.parts.items()
        for pauli, coefficient in part.terms.items()
    ]
    if len(groups) < 2 or len(groups) * len(terms) > _MOST_CANDIDATES:
        return groups
    terms.sort(key=lambda term: -float(f"{abs(term.coefficient):.9g}"))
    strings = pauli_words([term.pauli for term in terms], forecast.qubits)
    bases, rows = zip(*(_widened(group, strings, forecast.qubits) for group in groups), strict=True)
    shares = np.array([_deviation(group, forecast) for group in groups])
    shares /= shares.sum()
    moving = np.array([forecast.sector(term.pauli)[0] != STILL for term in terms])
    allowed = np.array(rows) & (moving | (shares > _SHARE_FOR_STILL_TERMS)[:, None])
    allowed[[term.home for term in terms], np.arange(len(terms))] = True
    if not len(terms) < allowed.sum() <= _MOST_PIECES:
        return groups
    pieces = _pieces(terms, allowed, forecast)
    coefficients = np.array([term.coefficient for term in terms])
    parts = _split(terms, pieces, _fitted(pieces, coefficients, shares, forecast.mixing))
    shared = [
        Group.of(basis, members, group.clifford)
        for group, basis, members in zip(groups, bases, parts, strict=True)
        if members
    ]
    gains = variance_of(shared, forecast) < _WORTH_IT * variance_of(groups, forecast)
    return shared if gains else groups
