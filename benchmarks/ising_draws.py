"""The exact variances of an Ising chain's draws, which are circuits of free fermions."""

import functools

import numba
import numpy as np

from urcc_hw.batch.folder import manifest_of, stored_draws, table_of
from urcc_hw.core.pauli import X, from_words
from urcc_hw.estimation.local_weights import weight_ratios
from urcc_hw.exact.fermions.majoranas import Majoranas


@numba.njit
def _rotated(size, pairs, angles):
    mixing = np.eye(size)
    for (a, b, sign), angle in zip(pairs, angles):  # noqa: B905
        cos, sin = np.cos(angle), sign * np.sin(angle)
        for column in range(size):
            one, other = mixing[a, column], mixing[b, column]
            mixing[a, column], mixing[b, column] = cos * one + sin * other, cos * other - sin * one
    return mixing


def term_moments(batch):
    """Yield each draw's means of the measured terms, and their covariances in one shot."""
    manifest, stored = manifest_of(batch), stored_draws(batch, 1)
    majoranas = Majoranas(range(manifest.problem.qubits), X)
    size, pair_of = len(majoranas.modes), functools.cache(majoranas.pair)
    stabilisers = np.array(list(majoranas.stabilisers(manifest.problem.initial_state)))
    a, b, signs = np.transpose([pair_of(term) for term in manifest.groups[0].terms])
    for number in range(len(batch)):
        draw = stored.draw(number, 0)
        pairs = np.array([pair_of(from_words(words)) for words in draw.paulis])
        mixing = _rotated(size, pairs[draw.rotations["pauli"]], draw.rotations["angle"].copy())
        half = (mixing[:, stabilisers[:, 0]] * stabilisers[:, 2]) @ mixing[:, stabilisers[:, 1]].T
        two = half - half.T
        means = signs * two[a, b]
        wick = two[np.ix_(a, b)] * two[np.ix_(b, a)] - two[np.ix_(a, a)] * two[np.ix_(b, b)]
        covariances = np.outer(signs, signs) * wick
        np.fill_diagonal(covariances, 1 - means**2)
        yield means, covariances


def variances(batch):
    """Return for local and for global weights the mean, and the variances between and within draws.

    The batch has one time, one observable and no strata. Each estimator has its best slopes.
    """
    ((columns, coefficients),) = manifest_of(batch).groups[0].term_columns.values()
    sizes, weights = np.zeros(len(columns)), table_of(batch).weights[: len(batch), None]
    sizes[columns] = coefficients
    kinds = {"local": weights * weight_ratios(batch), "global": weights + 0 * sizes}
    rows, within = [], dict.fromkeys(kinds, 0.0)
    for number, (means, covariances) in enumerate(term_moments(batch)):
        rows.append(means)
        for kind, each in kinds.items():
            within[kind] += (sizes * each[number]) @ covariances @ (sizes * each[number])
    found = {}
    for kind, b in kinds.items():
        a = b * np.array(rows)
        slopes = ((a - a.mean(axis=0)) * (b - 1)).mean(axis=0) / b.var(axis=0)
        values = (a - slopes * (b - 1)) @ sizes
        found[kind] = values.mean(), values.var(ddof=1), within[kind] / len(batch)
    return found
