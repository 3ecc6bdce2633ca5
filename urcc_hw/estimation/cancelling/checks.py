"""Whether the model holds: on circuits with known values, between neighbours, and over time."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.compiler.aligned.cones import COUPLER, PREPARATION, READOUT
from urcc_hw.estimation.cancelling.fit import FittedNoise
from urcc_hw.estimation.cancelling.observed import Observed
from urcc_hw.estimation.cancelling.rates import SiteRates

_FALSE_ALARM = 1e-3
_FEWEST_TESTS = 4
_PERIODS, _FEWEST_IN_A_PERIOD = 4, 6
_REAL_READOUT, _FAR_BELOW_THE_GUESS = 1e-3, 1 / 8
_LEAST_EXCESS = 1e-6  # Less than this is rounding.


class Recovered(NamedTuple):
    """The share of their known values that some tests give, once their noise is cancelled."""

    share: float
    stderr: float
    fails: bool

    @property
    def shortfall(self) -> float:
        """Return by how much a cancelled value would be off, as a share of itself."""
        return abs(1 - self.share) / max(self.share, 0.1)


class Drift(NamedTuple):
    """The noise of each quarter of the lessons, in the order of their results, over the model's."""

    scales: tuple[float, ...]
    fails: bool


class Crosstalk(NamedTuple):
    """The share of the lessons' flips that strike a neighbour too, with no gate between the two."""

    share: float
    stderr: float
    fails: bool


class Tests(NamedTuple):
    overall: Recovered | None
    by_observable: Mapping[str, Recovered | None]

    def failed(self, name: str) -> Recovered | None:
        """Return the failure that bears on an observable: that of its terms, or else of all."""
        found = self.by_observable.get(name), self.overall
        return next((each for each in found if each and each.fails), None)


class _Parities(NamedTuple):
    """A row for each parity of each test."""

    tests: np.ndarray
    shots: np.ndarray
    means: np.ndarray
    expected: np.ndarray
    deviations: np.ndarray  # [row, version], of the logarithm of what is expected

    def recovered(self, rows: np.ndarray, false_alarm: float) -> Recovered | None:
        from scipy.special import stdtrit

        tests, shots, means, expected, deviations = (column[rows] for column in self)
        count, total = len(np.unique(tests)), expected @ expected
        if count < _FEWEST_TESTS or total < _LEAST_EXCESS:
            return None
        share = expected @ means / total
        scatter = np.sum(np.bincount(tests, expected * (means - share * expected)) ** 2)
        # A few shots may all miss a rare error, and their scatter would then be too small.
        least = np.sum(expected**2 * np.maximum(1 - expected**2, 0) / shots)
        variance = max(scatter * count / (count - 1), least)
        stderr = math.sqrt(variance + np.mean((expected**2 @ deviations) ** 2)) / total
        limit = stderr * stdtrit(count - 1, 1 - false_alarm / 2) + _LEAST_EXCESS
        return Recovered(float(share), float(stderr), bool(abs(share - 1) > limit))


def tested(manifest: Manifest, observed: Observed, rates: SiteRates) -> Tests:
    """Compare the tests with the model, all together and for the terms of each observable."""
    listed, modelled = observed.tests, rates.sites.modelled
    flips = observed.flips[observed.rows(listed)]
    if not listed or flips[:, np.flatnonzero(~rates.known[np.nonzero(modelled)[0]])].nnz:
        return Tests(None, {})
    tests = np.repeat(np.arange(len(listed)), [len(test.terms) for test in listed])
    parities = _Parities(
        tests,
        np.array([test.shots for test in listed])[tests],
        np.concatenate([test.means for test in listed]),
        np.exp(-2 * flips @ rates.values[modelled]),
        -2 * flips @ rates.deviations[modelled],
    )
    groups = np.array([test.group for test in listed])[tests]
    terms, rows = np.concatenate([test.terms for test in listed]), dict[str, list[np.ndarray]]()
    for number in np.unique(groups).tolist():
        inside = np.flatnonzero(groups == number)
        for name, (columns, _) in manifest.groups[number].term_columns.items():
            rows.setdefault(name, []).append(inside[np.isin(terms[inside], columns)])
    level = _FALSE_ALARM / len(rows)
    return Tests(
        parities.recovered(np.arange(len(tests)), _FALSE_ALARM),
        {name: parities.recovered(np.concatenate(each), level) for name, each in rows.items()},
    )


def too_clean(rates: SiteRates, guessed: np.ndarray) -> Iterator[str]:
    """Warn if a chip that misreads has gates far better than guessed, as when none was run."""
    couplers, ends = rates.sites.span(COUPLER), map(rates.sites.span, (PREPARATION, READOUT))
    found, due = rates.values[couplers].sum(), guessed[couplers].sum()
    misreads = sum(rates.values[end].sum() for end in ends) > _REAL_READOUT * rates.sites.qubits
    if misreads and rates.known[couplers].all() and found < _FAR_BELOW_THE_GUESS * due:
        yield (
            f"the gates have only {max(found / due, 0):.0%} of the error that was guessed. If the "
            "provider's compiler merged the repeated gates, the mitigated values keep most of "
            "their noise; turn its optimisation off, or run the batch with urcc_hw.execute"
        )


def crosstalk_of(observed: Observed) -> Crosstalk | None:
    from scipy.special import ndtri

    total = sum(lesson.variance for lesson in observed.lessons)
    if len(observed.lessons) < _PERIODS * _FEWEST_IN_A_PERIOD or total < _LEAST_EXCESS:
        return None
    shares = np.array([2 * lesson.covariance / total for lesson in observed.lessons])
    share, stderr = float(shares.sum()), float(np.linalg.norm(shares))
    return Crosstalk(share, stderr, bool(share > ndtri(1 - _FALSE_ALARM) * stderr + _LEAST_EXCESS))


def drift_of(fit: FittedNoise) -> Drift | None:
    """Compare the quarters of the lessons, by the scatter within each."""
    from scipy.special import fdtrc

    count = len(fit.weights)
    if count < _PERIODS * _FEWEST_IN_A_PERIOD:
        return None
    periods = np.arange(count) * _PERIODS // count
    if not np.all((totals := np.bincount(periods, fit.weights)) > _LEAST_EXCESS):
        return None
    means = np.bincount(periods, fit.weights * fit.excesses) / totals
    squares = np.bincount(periods, (fit.weights * (fit.excesses - means[periods])) ** 2)
    precisions = totals**2 / np.maximum(squares * count / (count - _PERIODS), totals)
    spread = precisions @ (means - np.average(means, weights=precisions)) ** 2 / (_PERIODS - 1)
    freedom = fit.weights.sum() ** 2 / np.sum(fit.weights**2) / 2
    fails = fdtrc(_PERIODS - 1, freedom, spread) < _FALSE_ALARM
    return Drift(tuple((1 + means).tolist()), bool(fails))
