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

_ROUNDS, _SOLVER_STEPS = 12, 40
_NEGLIGIBLE = 0.02  # of a coefficient: such a piece stays in the term's own group
_WORTH_IT = 0.9  # of the forecast variance
_MOST_PIECES, _MOST_CANDIDATES = 300_000, 50_000_000
# A term with a large mean needs centring, which a group with few circuits cannot have.
_SHARE_FOR_STILL_TERMS = 0.01


class _Term(NamedTuple):
    home: int  # its own group
    name: str
    pauli: Pauli
    size: float


class _TermShares(NamedTuple):
    """A row for each term of each observable in each group that could take some of it."""

    terms: np.ndarray
    groups: np.ndarray
    blocks: np.ndarray  # a number for each block of each part
    signs: np.ndarray  # in that block


def _deviation(group: Group, forecast: Forecast) -> float:
    return float(np.sqrt(sum(forecast.moments(part)[1] for part in group.parts.values())))


def variance_of(groups: Sequence[Group], forecast: Forecast) -> float:
    """Of one shot, summed over the observables, with the best allotment."""
    return sum(_deviation(group, forecast) for group in groups) ** 2


def _widened(group: Group, strings: np.ndarray, qubits: int) -> tuple[Pauli, np.ndarray]:
    """The basis with its free qubits given to the strings in turn, and which it then measures."""
    if group.clifford:
        strings = strings.copy()
        conjugate_all(strings, np.array(group.clifford))
    bases = pauli_words([group.basis or Pauli()], qubits)
    measured = cover(strings, bases)[0]
    return from_words(bases[0]), measured


def _fitted(
    pieces: _TermShares, sizes: np.ndarray, shares: np.ndarray, mixing: float
) -> np.ndarray:
    """Each piece's size. With multipliers y, a group's are its share times C^-1 y."""
    from scipy.sparse.linalg import LinearOperator, cg

    terms, groups, blocks, signs = pieces
    pull = (1 - mixing) / (mixing + (1 - mixing) * np.bincount(blocks, signs**2))

    def split(multipliers: np.ndarray) -> np.ndarray:
        own = multipliers[terms]
        return shares[groups] * (own - signs * (pull * np.bincount(blocks, signs * own))[blocks])

    shape, found = (len(sizes),) * 2, sizes[terms]
    totals = LinearOperator(shape, lambda y: np.bincount(terms, split(y)), dtype=float)
    for _ in range(_ROUNDS):
        coverage = np.bincount(terms, shares[groups])
        scaling = LinearOperator(shape, coverage.__rtruediv__, dtype=float)
        found = split(cg(totals, sizes, maxiter=_SOLVER_STEPS, M=scaling)[0])
        together = np.bincount(blocks, signs * found)[blocks] * signs * found
        variances = np.bincount(groups, mixing * found**2 + (1 - mixing) * together)
        shares = np.sqrt(np.maximum(variances, 0))
        shares = np.maximum(shares / shares.sum(), 1e-9)
    return found


def _pieces(terms: Sequence[_Term], allowed: np.ndarray, forecast: Forecast) -> _TermShares:
    """`allowed[group, term]` says which there are."""
    owners, rows = np.nonzero(allowed)
    placed, keys = [forecast.block(term.pauli) for term in terms], dict[tuple, int]()
    pairs = zip(terms, placed, strict=True)
    kinds = np.array([keys.setdefault((term.name, block), len(keys)) for term, (block, _) in pairs])
    blocks = np.unique(owners * len(keys) + kinds[rows], return_inverse=True)[1]
    signs = np.array([sign * (block != STILL) for block, sign in placed], float)
    return _TermShares(rows, owners, blocks, signs[rows])


def _split(
    terms: Sequence[_Term], pieces: _TermShares, sizes: np.ndarray
) -> list[dict[str, PauliSum]]:
    """Each group's parts. A term's own group takes whatever makes its pieces add up."""
    whole, homes = np.array([(term.size, term.home) for term in terms])[pieces.terms].T
    # Rounded fractions keep the batch the same on every machine.
    fractions, at_home = np.round(sizes / whole, 3), pieces.groups == homes
    fractions[at_home | (np.abs(fractions) < _NEGLIGIBLE)] = 0
    rests = np.round(1 - np.bincount(pieces.terms, fractions), 3)
    fractions[at_home] = rests[pieces.terms[at_home]]
    parts: list[dict[str, PauliSum]] = [{} for _ in range(pieces.groups.max() + 1)]
    for row in np.flatnonzero(fractions).tolist():
        term = terms[pieces.terms[row]]
        part = parts[pieces.groups[row]].setdefault(term.name, PauliSum({}))
        part.terms[term.pauli] = float(fractions[row]) * term.size
    return parts


def with_shared_terms(groups: list[Group], forecast: Forecast) -> list[Group]:
    """The same groups if that gains little. Each term must be in one of them."""
    terms = [
        _Term(number, name, pauli, size)
        for number, group in enumerate(groups)
        for name, part in group.parts.items()
        for pauli, size in part.terms.items()
    ]
    if len(groups) < 2 or len(groups) * len(terms) > _MOST_CANDIDATES:
        return groups
    terms.sort(key=lambda term: -float(f"{abs(term.size):.9g}"))
    strings = pauli_words([term.pauli for term in terms], forecast.qubits)
    bases, rows = zip(*(_widened(group, strings, forecast.qubits) for group in groups), strict=True)
    shares = np.array([_deviation(group, forecast) for group in groups])
    shares /= shares.sum()
    moving = np.array([forecast.block(term.pauli)[0] != STILL for term in terms])
    allowed = np.array(rows) & (moving | (shares > _SHARE_FOR_STILL_TERMS)[:, None])
    allowed[[term.home for term in terms], np.arange(len(terms))] = True
    if not len(terms) < allowed.sum() <= _MOST_PIECES:
        return groups
    pieces, sizes = _pieces(terms, allowed, forecast), np.array([term.size for term in terms])
    parts = _split(terms, pieces, _fitted(pieces, sizes, shares, forecast.mixing))
    shared = [
        Group.of(basis, own, group.clifford)
        for group, basis, own in zip(groups, bases, parts, strict=True)
        if own
    ]
    gains = variance_of(shared, forecast) < _WORTH_IT * variance_of(groups, forecast)
    return shared if gains else groups
