"""The variance between and within circuits: from a simulated pilot, or else from bounds."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.batch.options import Options
from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words
from urcc_hw.exact.dense import after_clifford, product_state
from urcc_hw.exact.draw_states import branch_states, outcome_chances
from urcc_hw.measurement.groups import Group, eigenvalues
from urcc_hw.planning.gate_pilot import PILOT_SEED
from urcc_hw.planning.study import Study
from urcc_hw.planning.wide_pilot import wide_moments
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.draws import Sampler, TimePoint
from urcc_hw.sampling.table import METHODS

MAX_PILOT_QUBITS = 20
_FEWEST_DRAWS, _MOST_DRAWS = 60, 4000
_SHADOW_BASES = 200
_AMPLITUDES_AT_ONCE = 2**20
# What one pass through NumPy costs, in updates of an amplitude.
_CALL_WORK = 30_000


class Variances(NamedTuple):
    """[point, group, observable]. A circuit of S shots has the variance between + within / S."""

    between: np.ndarray
    within: np.ndarray
    simulated: bool

    def at(self, shots: int) -> np.ndarray:
        return self.between + self.within / shots


def bounded_variances(study: Study, options: Options, sampler: Sampler) -> Variances:
    """The worst case: every outcome is extreme, and shots of a random circuit all agree."""
    problem, groups = study.problem, study.groups
    limits = [
        [group.second_moment_limit(name) for name in observables_of(problem)] for group in groups
    ]
    total = np.multiply.outer([point.weight**2 for point in sampler.points], limits)
    if METHODS[options.method].random or groups[0].basis is None:
        return Variances(total, 0 * total, simulated=False)
    return Variances(0 * total, total, simulated=False)


def _settings(group: Group, qubits: int) -> Iterator[tuple[Pauli, list[PauliSum]]]:
    """The group's basis and parts; for random bases, a sample of them."""
    if group.basis:
        yield group.basis, list(group.measured_parts.values())
        return
    for axes in np.random.RandomState(0).randint(1, 4, (_SHADOW_BASES, qubits)).tolist():
        basis = Pauli.on(enumerate(axes))
        yield (
            basis,
            [
                PauliSum(
                    {p: group.counted_size(p, c) for p, c in part.terms.items() if p.fits(basis)}
                )
                for part in group.parts.values()
            ],
        )


def _sums(states: np.ndarray, weights: np.ndarray, group: Group, qubits: int) -> np.ndarray:
    """[moment, part], summed over circuits; a is a circuit's mean of w s O, and b of w s."""
    totals = []
    if group.clifford:
        states = np.ascontiguousarray(after_clifford(group.clifford, states.T).T)
    for basis, parts in _settings(group, qubits):
        values = np.array([eigenvalues(part, range(qubits)) for part in parts]).T
        chances, with_sign = outcome_chances(states, pauli_words([basis], qubits)[0])
        w = weights[:, None]
        a, b = w * (with_sign @ values), w * with_sign.sum(axis=1, keepdims=True)
        moments = (
            a,
            a * a,
            a * b,
            b,
            b * b,
            w**2,
            w**2 * (chances @ values),
            w**2 * (chances @ values**2),
        )
        totals.append([np.broadcast_to(moment, a.shape).sum(axis=0) for moment in moments])
    return np.mean(totals, axis=0)


def _split(means: np.ndarray, shots: int, centring: bool) -> tuple[np.ndarray, np.ndarray]:
    """Between and within, of the estimator centred as is best for about this many shots."""
    a, aa, ab, b, bb, ww, first, second = means
    covariance = ab - a * b + (first - ab) / shots
    spread = bb - b * b + (ww - bb) / shots
    centre = np.where(centring & (spread > 1e-9), covariance / np.maximum(spread, 1e-9), 0)
    square = aa - 2 * centre * ab + centre**2 * bb
    between = square - (a - centre * b) ** 2
    return np.maximum(between, 0), np.maximum(
        second - 2 * centre * first + centre**2 * ww - square, 0
    )


class Pilot(NamedTuple):
    moments: np.ndarray  # [moment, point, group, observable], as `_sums` lists them
    scales: tuple[Any, Any] = 1.0, 1.0  # of the two variances

    def variances(self, shots: int, centring: bool) -> Variances:
        between, within = _split(self.moments, shots, centring)
        return Variances(between * self.scales[0], within * self.scales[1], simulated=True)

    def reweighted(self, own: Sequence[TimePoint], other: Sequence[TimePoint]) -> "Pilot":
        """For another overhead, by the laws of the draws.

        Both variances grow as the weight squared. That between circuits is also proportional to
        its logarithm, as the events' summed squared angles and the sign flips are.
        """
        old, new = (np.array([[[p.weight]] for p in points]) for points in (own, other))
        logarithms = np.divide(np.log(new), np.log(old), out=np.ones_like(old), where=old > 1)
        return self._replace(scales=((new / old) ** 2 * logarithms, (new / old) ** 2))


def _exact_moments(study: Study, branches: int, sampler: Sampler, draws: int) -> np.ndarray:
    """From the outcome probabilities of some draws, each of which serves every group."""
    problem, groups = study.problem, study.groups
    names, start = list(observables_of(problem)), product_state(problem.initial_state)
    means = np.zeros((8, len(sampler.points), len(groups), len(names)))
    step = max(_AMPLITUDES_AT_ONCE >> problem.qubits, 1)
    for point in range(len(sampler.points)):
        for first in range(0, draws, step):
            numbers = np.arange(first, min(first + step, draws))
            drawn = sampler.draw(PILOT_SEED, numbers, np.full(len(numbers), point))
            states = branch_states(drawn, start, branches)
            for index, group in enumerate(groups):
                columns = [names.index(name) for name in group.parts]
                sums = _sums(states, drawn.weights, group, problem.qubits)
                means[:, point, index, columns] += sums / draws
    return means


def run_pilot(study: Study, options: Options, sampler: Sampler, work: float) -> Pilot | None:
    """As many draws as `work` updates of an amplitude allow, or None if that is too few."""
    problem, groups, random = study.problem, study.groups, METHODS[options.method].random
    branches = len(options.register(problem).branches)
    if problem.qubits > MAX_PILOT_QUBITS:
        return None
    bases = [group.basis.x.bit_count() if group.basis else problem.qubits for group in groups]
    repeats = 1 if groups[0].basis else _SHADOW_BASES
    passes = repeats * branches * sum(turned + 2 for turned in bases)
    size = 2**problem.qubits
    each = sum(point.rotations * (size + 50) + passes * size for point in sampler.points)
    left = work - len(sampler.points) * repeats * len(groups) * (_CALL_WORK + problem.qubits * size)
    draws = min(int(left / each), _MOST_DRAWS if random else 1)
    if draws < (_FEWEST_DRAWS if random else 1):
        return None
    return Pilot(_exact_moments(study, branches, sampler, draws))


def run_wide_pilot(study: Study, options: Options, sampler: Sampler) -> Pilot | None:
    register, random = options.register(study.problem), METHODS[options.method].random
    moments = wide_moments(study, register, sampler, random)
    return None if moments is None else Pilot(moments)
