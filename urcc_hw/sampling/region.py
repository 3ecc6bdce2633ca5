"""The qubits whose terms of H can change the observables by more than rounding.

By Lieb and Robinson's argument, leaving out a set of strings moves an observable of norm 1 by at
most the sum, over the paths of anticommuting strings from its terms to that set, of the product of
the k strings' angles over k factorial. A string's angle is twice the time times its peak.
"""

import itertools
from collections.abc import Collection, Sequence

import numpy as np

from urcc_hw.core.cones import on_other_axes
from urcc_hw.core.pauli import Pauli, set_bits
from urcc_hw.core.sparse_strings import sparse_strings
from urcc_hw.problem.curve import ROUNDING
from urcc_hw.problem.model import Problem, observables_of
from urcc_hw.sampling.components import Component, restricted

_FEWEST_LEFT_OUT = 21  # Fewer qubits are not worth the search.
_LONGEST_PATH = 500  # Past this, the sums may overflow.


def _bounds(angles: dict[Pauli, float], measured: np.ndarray) -> np.ndarray | None:
    """Return for each string the sum over the paths that end on it, unless all those are large."""
    first, factors = sparse_strings(angles)
    owners, turns = np.repeat(np.arange(len(angles)), np.diff(first)), np.array([*angles.values()])
    on_axes, bounds = measured, np.zeros(len(angles))
    least = ROUNDING / len(angles)
    # No string anticommutes with others whose angles add up to more than this.
    growth = np.add.reduceat(
        np.bincount(factors >> 2, turns[owners])[factors >> 2], first[:-1]
    ).max()
    for length in range(1, _LONGEST_PATH):
        clashing = on_other_axes(on_axes, np.add)
        ending = turns / length * np.add.reduceat(clashing[factors], first[:-1])
        bounds += ending
        if bounds.min() > least or bounds.max() > 1e250:
            break
        if ending.sum() < ROUNDING / 2 and length > 2 * growth:
            return bounds  # Each later term of the series is under half of the one before.
        on_axes = np.bincount(factors, ending[owners], measured.size)
    return None


def region_of(problem: Problem, components: Sequence[Component]) -> list[int] | None:
    """Return the qubits that matter, or None if that is about all of them."""
    terms = [pauli for each in observables_of(problem).values() for pauli in each.terms]
    measured = np.zeros(4 * problem.qubits)
    measured[sparse_strings(terms).factors] = 1
    kept = set((np.flatnonzero(measured) >> 2).tolist())
    if problem.qubits - len(kept) < _FEWEST_LEFT_OUT or not components:
        return None
    angles: dict[Pauli, float] = {}
    for curve, part in components:
        angle = 2 * max(problem.times) * curve.peaks.max()
        for pauli, coefficient in part.terms.items():
            angles[pauli] = angles.get(pauli, 0.0) + angle * abs(coefficient)
    if (bounds := _bounds(angles, measured)) is None:
        return None
    order = np.argsort(bounds, kind="stable")
    needed = np.ones(len(bounds), bool)
    needed[order] = np.cumsum(bounds[order]) > ROUNDING
    kept.update(q for pauli in itertools.compress(angles, needed) for q in set_bits(pauli.support))
    return sorted(kept) if needed.any() and problem.qubits - len(kept) >= _FEWEST_LEFT_OUT else None


def within(components: Sequence[Component], qubits: Collection[int] | None) -> list[Component]:
    """Return the components with only their terms on some qubits, or on all for None."""
    if qubits is None:
        return list(components)
    outside = ~sum(1 << qubit for qubit in qubits)
    strings = {p for _, part in components for p in part.terms if not p.support & outside}
    return restricted(components, strings, inside=True)
