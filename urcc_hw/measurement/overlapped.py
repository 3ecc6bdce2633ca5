"""Overlapped grouping (Wu, Sun, Huang and Yuan, 2021): a term uses every basis that measures it."""

from collections.abc import Mapping

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import PauliSum, from_words, pauli_words
from urcc_hw.core.pauli_kernels import conflict, extend_basis
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.groups import Group, squares_by_term
from urcc_hw.measurement.largest_degree_first import first_fit

_MOST_OVERLAPPED_TERMS = 40_000
_SHARE_ITERATIONS, _SMALLEST_SHARE = 100, 1e-12
# A group this small beside a term's best one adds a row to the manifest, and nothing else.
_NEGLIGIBLE_SHARE = 1e-3


@kernel
def cover(strings: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """Fill each basis's free qubits from the strings in turn, and mark those that it measures."""
    measured = np.zeros((len(bases), len(strings)), np.bool_)
    for group in range(len(bases)):
        for row in range(len(strings)):
            if not conflict(strings[row], bases[group]):
                extend_basis(bases[group], strings[row])
                measured[group, row] = True
    return measured


def _best_shares(groups: np.ndarray, rows: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Minimise the sum over terms of coefficient^2 / (the share of circuits that measure it)."""
    shares = np.ones(groups.max() + 1)
    for _ in range(_SHARE_ITERATIONS):
        coverage = np.bincount(rows, shares[groups])
        shares *= np.sqrt(np.bincount(groups, (squares / coverage**2)[rows]))
        shares = np.maximum(shares / shares.sum(), _SMALLEST_SHARE)
    return shares


def overlapped_groups(observables: Mapping[str, PauliSum], forecast: Forecast) -> list[Group]:
    """Return groups that split each term's coefficient in proportion to their shares."""
    squares = squares_by_term(observables)
    if len(squares) > _MOST_OVERLAPPED_TERMS:
        raise InputError(
            f"overlapped grouping takes up to {_MOST_OVERLAPPED_TERMS:,} terms; use --grouping ldf"
        )
    if not squares:
        return []
    paulis = sorted(squares, key=lambda pauli: -squares[pauli])
    strings = pauli_words(paulis, forecast.qubits)
    _, bases = first_fit(strings, np.arange(len(strings)))
    groups, rows = np.nonzero(cover(strings, bases))
    shares = _best_shares(groups, rows, np.array([squares[pauli] for pauli in paulis]))
    best = np.zeros(len(paulis))
    np.maximum.at(best, rows, shares[groups])
    useful = shares[groups] >= _NEGLIGIBLE_SHARE * best[rows]
    groups, rows = groups[useful], rows[useful]
    fractions = shares[groups] / np.bincount(rows, shares[groups])[rows]
    parts: dict[int, dict[str, PauliSum]] = {}
    for group, row, fraction in zip(
        groups.tolist(), rows.tolist(), fractions.tolist(), strict=True
    ):
        for name, terms in observables.items():
            if coefficient := terms.terms.get(paulis[row], 0.0):
                part = parts.setdefault(group, {}).setdefault(name, PauliSum({}))
                part.terms[paulis[row]] = coefficient * fraction
    return [Group(from_words(bases[group]), parts[group], float(shares[group])) for group in parts]
