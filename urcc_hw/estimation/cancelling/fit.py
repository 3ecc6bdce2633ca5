"""One fit of the gates, the waits, the preparation and the readout (Chen et al., arXiv:2410.03906).

A parity's mean is exp(-2 times the rates of the errors that flip it). The fit compares the
probabilities that one bit of a pair flips, or the other, or both, since those scatter
independently. It takes no logarithm of a measured mean, which would bias it.

A depolarising channel can be moved from a qubit's preparation through its gates to its readout,
and no circuit can tell. Neither can a cancelled value. A wide prior picks the version with the
smallest rates in the gates, which gives the narrowest error bars.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from urcc_hw.compiler.aligned.cones import COUPLER, PREPARATION, READOUT
from urcc_hw.estimation.cancelling.observed import Observed
from urcc_hw.estimation.cancelling.rates import VERSIONS, SiteRates

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_STEPS, _CONVERGED = 40, 1e-3  # the second in squared standard errors
# These two set only the weights of the data: the rarest flip, and the share by which a
# probability differs between twirls.
_RAREST, _BETWEEN_TWIRLS = 1e-4, 0.2
_PRIOR_WIDTHS = {PREPARATION: 0.02, READOUT: 1.0}
_MOST_LEVERAGE = 0.8
_PATTERNS = np.array([[1, -1, 1], [-1, 1, 1], [1, 1, -1]]) / 4


def _to_patterns(observed: Observed, qubits: int) -> "csr_array":
    """Return the matrix from one less each parity's mean to the probabilities of the flips."""
    from scipy.sparse import csr_array

    size, triples = observed.starts[-1], [np.zeros((0, 3), int)]
    for design in {lesson.design for lesson in observed.lessons}:
        pairs = observed.pairs[design]
        both = qubits + np.arange(len(pairs))
        triples.append(observed.starts[design] + np.column_stack([pairs, both]))
    blocks = np.concatenate(triples)
    alone = np.setdiff1d(np.arange(size), blocks)
    values = np.concatenate([np.tile(_PATTERNS.ravel(), len(blocks)), np.full(len(alone), 0.5)])
    rows, columns = blocks.repeat(3, axis=1), np.tile(blocks, 3)
    places = tuple(np.concatenate([each.ravel(), alone]) for each in (rows, columns))
    return csr_array((values, places), shape=(size, size))


class _Data(NamedTuple):
    """A row for each probability that a lesson measured."""

    rows: np.ndarray  # of the designs
    lessons: np.ndarray
    shots: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, observed: Observed, patterns: "csr_array") -> "_Data":
        from scipy.sparse import csr_array

        lessons, rows = observed.lessons, observed.rows(observed.lessons)
        numbers = np.repeat(np.arange(len(lessons)), [len(each.means) for each in lessons])
        losses = 1 - np.concatenate([each.means for each in lessons])
        by_lesson = csr_array((losses, (rows, numbers)), shape=(patterns.shape[0], len(lessons)))
        shots = np.array([each.shots for each in lessons])[numbers]
        return cls(rows, numbers, shots, np.asarray((patterns @ by_lesson)[rows, numbers]).ravel())

    def weights(self, expected: np.ndarray) -> np.ndarray:
        sizes = np.abs(expected)
        return 1 / ((sizes + _RAREST) / self.shots + (_BETWEEN_TWIRLS * sizes) ** 2)


class _Linearised(NamedTuple):
    slopes: "csr_array"  # [design's row, error]
    data: _Data
    weights: np.ndarray
    residuals: np.ndarray
    priors: np.ndarray  # [error]: one over the variance

    def pull(self, scaled: np.ndarray) -> np.ndarray:
        """Return [error, k]: how `scaled[datum, k]`, in standard errors, pulls on the rates."""
        from scipy.sparse import csr_array

        count, rows = len(self.weights), self.data.rows
        shape = self.slopes.shape[0], count
        summing = csr_array((np.sqrt(self.weights), (rows, np.arange(count))), shape=shape)
        return self.slopes.T @ (summing @ scaled)

    def solver(self, free: np.ndarray) -> Any:
        """Return the function from pulls to the changes of the rates that are `free`."""
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import splu

        weights = np.bincount(self.data.rows, self.weights, self.slopes.shape[0])
        slopes = self.slopes[:, np.flatnonzero(free)]
        curvature = slopes.T @ diags_array(weights) @ slopes + diags_array(self.priors[free])
        factors = splu(curvature.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)

        def solve(pulls: np.ndarray) -> np.ndarray:
            changes = np.zeros_like(pulls)
            changes[free] = factors.solve(pulls[free])
            return changes

        return solve

    def deviations(self, free: np.ndarray) -> np.ndarray:
        """Return what the rates might have been less what they are, by a wild bootstrap.

        Each lesson's residuals keep one random sign, so the scatter between twirls counts too.
        """
        solve, generator, data = self.solver(free), np.random.default_rng(0), self.data

        def signs(count: int) -> np.ndarray:
            return generator.integers(2, size=(count, VERSIONS), dtype=np.int8) * 2 - 1

        # The fit has followed each datum by its leverage, and so has shrunk its residual.
        followed = np.mean((self.slopes @ solve(self.pull(signs(len(data.rows))))) ** 2, axis=1)
        leverages = np.minimum(followed[data.rows] * self.weights, _MOST_LEVERAGE)
        scaled = self.residuals * np.sqrt(self.weights / (1 - leverages))
        pulls = self.pull(scaled[:, None] * signs(data.lessons[-1] + 1)[data.lessons])
        return solve(pulls + np.sqrt(self.priors)[:, None] * signs(len(self.priors)))


class FittedNoise(NamedTuple):
    rates: SiteRates
    # [lesson]: the share by which its noise exceeds the model's, and the weight of that.
    excesses: np.ndarray
    weights: np.ndarray


def _priors(rates: SiteRates, guessed: np.ndarray) -> np.ndarray:
    """Let each rate be as large as half of all that its site has, or was guessed to have."""
    widths = np.maximum(rates.values.sum(axis=1), guessed.sum(axis=1)) / 2
    for kind, width in _PRIOR_WIDTHS.items():
        widths[rates.sites.span(kind)] = width
    return widths[np.nonzero(rates.sites.modelled)[0]] ** -2.0


def fitted(observed: Observed, given: SiteRates, guessed: np.ndarray) -> FittedNoise:
    """Learn the rates that are not `given`. `guessed` holds the probabilities of the insertions."""
    from scipy.sparse import diags_array

    if not observed.lessons:
        return FittedNoise(given, np.zeros(0), np.zeros(0))
    sites, flips = given.sites, observed.flips
    modelled, patterns = sites.modelled, _to_patterns(observed, sites.qubits)
    data, site_of = _Data.of(observed, patterns), np.nonzero(modelled)[0]
    seen = np.bincount(site_of, flips[np.unique(data.rows)].sum(axis=0), sites.size) > 0
    rates = SiteRates(sites, given.values.copy(), given.deviations.copy(), given.known | seen)
    free = (seen & ~given.known)[site_of]
    for step in range(_MOST_STEPS):
        values = rates.values[modelled]
        means = np.exp(np.minimum(-2 * (flips @ values), 1))
        expected = (patterns @ (1 - means))[data.rows]
        slopes = patterns @ diags_array(2 * means) @ flips
        weights = data.weights(expected if step else data.values) * observed.emphasis[data.lessons]
        here = _Linearised(slopes, data, weights, data.values - expected, _priors(rates, guessed))
        if not free.any():
            break
        pulls = here.pull(here.residuals * np.sqrt(weights)) - here.priors * values
        change = here.solver(free)(pulls)
        rates.values[modelled] = values + change
        if step and change @ pulls < _CONVERGED:
            break
    if not given.known[sites.span(COUPLER)].any():  # What no circuit can tell is of no account.
        free &= site_of // sites.qubits != PREPARATION
    if free.any():
        rates.deviations[modelled] += here.deviations(free)
    growth = (slopes @ rates.values[modelled])[data.rows]
    scores, totals = (
        np.bincount(data.lessons, weights * growth * x) for x in (here.residuals, growth)
    )
    return FittedNoise(rates, scores / np.maximum(totals, 1e-300), totals)
