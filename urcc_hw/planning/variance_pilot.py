"""The variance between and within circuits: from a simulated pilot."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words
from urcc_hw.core.strata import ANY, CONTENTS
from urcc_hw.exact.dense import after_clifford, product_state
from urcc_hw.exact.draw_states import branch_states, outcome_probabilities
from urcc_hw.measurement.cells import Cell
from urcc_hw.measurement.groups import Group, eigenvalues
from urcc_hw.planning.gate_pilot import PILOT_SEED
from urcc_hw.planning.request import Request
from urcc_hw.planning.strata import draws_by_stratum
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.table import METHODS

MAX_PILOT_QUBITS = 20
_FEWEST_DRAWS, _MOST_DRAWS = 60, 4000
_FEWEST_OF_A_STRATUM, _PASSES_OF_A_GATE = 4, 15
_POWERS = np.array([1, 2, 2, 1, 2, 2, 2, 2])  # of the weight, in each moment
MOMENTS = len(_POWERS)
_SHADOW_BASES = 200
_AMPLITUDES_AT_ONCE = 2**20
# What one pass through NumPy costs, in updates of an amplitude.
_CALL_WORK = 30_000


def _bases(group: Group, qubits: int) -> Iterator[tuple[Pauli, list[PauliSum]]]:
    """Give the group's basis and parts, or for random bases a sample of them."""
    if group.basis:
        yield group.basis, list(group.measured_parts.values())
        return
    for axes in np.random.RandomState(0).randint(1, 4, (_SHADOW_BASES, qubits)).tolist():
        basis = Pauli.on(enumerate(axes))
        yield (
            basis,
            [
                PauliSum(
                    {
                        p: group.reweighted_coefficient(p, c)
                        for p, c in part.terms.items()
                        if p.fits(basis)
                    }
                )
                for part in group.parts.values()
            ],
        )


def _sums(states: np.ndarray, weights: np.ndarray, group: Group, qubits: int) -> np.ndarray:
    """Sum [moment, part] over circuits, where a is a circuit's mean of w s O, and b of w s."""
    totals = []
    if group.clifford:
        states = np.ascontiguousarray(after_clifford(group.clifford, states.T).T)
    for basis, parts in _bases(group, qubits):
        values = np.array([eigenvalues(part, range(qubits)) for part in parts]).T
        probabilities, with_sign = outcome_probabilities(states, pauli_words([basis], qubits)[0])
        w = weights[:, None]
        a, b = w * (with_sign @ values), w * with_sign.sum(axis=1, keepdims=True)
        moments = (
            a,
            a * a,
            a * b,
            b,
            b * b,
            w**2,
            w**2 * (probabilities @ values),
            w**2 * (probabilities @ values**2),
        )
        totals.append([np.broadcast_to(moment, a.shape).sum(axis=0) for moment in moments])
    return np.mean(totals, axis=0)


def variances_about(moments: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the variances of a - c b between and within circuits, for the `slopes` c."""
    a, aa, ab, b, bb, ww, first, second = moments
    square = aa - 2 * slopes * ab + slopes**2 * bb
    between = square - (a - slopes * b) ** 2
    within = second - 2 * slopes * first + slopes**2 * ww - square
    return np.maximum(between, 0), np.maximum(within, 0)


def with_scatter(moments: np.ndarray, factor: np.ndarray | float) -> np.ndarray:
    """Multiply the variances between circuits, and leave those within them as they are."""
    a, aa, ab, b, bb = moments[:5]
    more_aa, more_ab, more_bb = (factor - 1) * np.array([aa - a * a, ab - a * b, bb - b * b])
    return moments + np.array([0 * a, more_aa, more_ab, 0 * a, more_bb, more_bb, more_ab, more_aa])


class Pilot(NamedTuple):
    # For each time and stratum of draws: [moment, group, observable], as `_sums` lists them.
    moments: list[dict[str, np.ndarray]]
    weights: list[float]  # of the times
    probabilities: list[dict[str, float]]  # of each time's strata
    typical: np.ndarray  # [time, observable]: the weight that the moments hold
    local: bool = False  # whether each term has its weight, so that b holds their fitted slopes
    source: str = "pilot"  # or "piece", if the state was cut into pieces

    def _more_events(self, point: int, weight: float) -> float:
        """Return how many times more flips, and squared angles of events, another weight brings."""
        old = self.weights[point]
        return math.log(weight) / math.log(old) if old > 1 else 1.0

    def _by_stratum(self, point: int, sampler: Sampler) -> dict[str, np.ndarray]:
        """Scale the scatter between circuits to another overhead, by the laws of the draws."""
        known, probabilities = self.moments[point], sampler.strata(point)
        more, tables = self._more_events(point, sampler.points[point].weight), {}
        for name in probabilities:
            tables[name] = known[
                next((n for n in (name, "events", "no-flip") if n in known), next(iter(known)))
            ]
            if more != 1 and not CONTENTS[name].pauli_events:
                tables[name] = with_scatter(tables[name], CONTENTS[name].events * more)
        if self.local:  # A cone's flips grow with the circuit's, whose strata do not show that.
            pooled = [share * known[name] for name, share in self.probabilities[point].items()]
            return tables | {ANY: with_scatter(np.sum(pooled, axis=0), more)}
        pooled = [share * tables[name] for name, share in probabilities.items()]
        return tables | {ANY: np.sum(pooled, axis=0)}

    def of_cells(self, cells: Sequence[Cell], sampler: Sampler, typical: np.ndarray) -> np.ndarray:
        """Return [moment, cell, observable], with the probability of each cell's stratum.

        `typical` are the sampler's weights by [time, observable].
        """
        tables = [self._by_stratum(point, sampler) for point in range(len(sampler.points))]
        growth = typical / self.typical
        columns = [
            tables[cell.setting][cell.stratum][:, cell.group]
            * (cell.probability * growth[cell.setting]) ** _POWERS[:, None]
            for cell in cells
        ]
        return np.stack(columns, axis=1)


def _exact_moments(
    study: Study, branches: int, sampler: Sampler, point: int, name: str, draws: np.ndarray
) -> np.ndarray:
    """Compute a stratum's moments from exact probabilities. Group g uses its first `draws[g]`."""
    problem, groups = study.problem, study.groups
    names, start = list(observables_of(problem)), product_state(problem.initial_state)
    means = np.zeros((MOMENTS, len(groups), len(names)))
    step = max(_AMPLITUDES_AT_ONCE >> problem.qubits, 1)
    for first in range(0, draws.max(), step):
        numbers = np.arange(first, min(first + step, draws.max()))
        drawn = sampler.draw(
            PILOT_SEED, numbers, np.full(len(numbers), point), [name] * len(numbers)
        )
        states = branch_states(drawn, start, branches)
        for index in np.flatnonzero(draws > first):
            used, group = slice(draws[index] - first), groups[index]
            sums = _sums(states[used], drawn.weights[used], group, problem.qubits)
            means[:, index, [names.index(name) for name in group.parts]] += sums / draws[index]
    return with_scatter(means, (draws / np.maximum(draws - 1, 1))[:, None])


def _passes(group: Group, qubits: int) -> int:
    """Estimate how many passes over a state it takes to measure a group."""
    if not group.basis:
        return _SHADOW_BASES * (qubits + 2)
    return group.basis.x.bit_count() + 2 + _PASSES_OF_A_GATE * len(group.clifford)


def run_pilot(
    study: Study, request: Request, sampler: Sampler, work: float, rotations: float = math.inf
) -> Pilot | None:
    """Simulate as many draws as `work` updates of an amplitude allow, unless that is too few.

    Past the fewest, they stop at `rotations` in all: on few qubits, drawing is most of the work.
    """
    problem, groups, random = study.problem, study.groups, METHODS[request.method].random
    branches, size = len(request.register(problem).branches), 2**problem.qubits
    calls = len(sampler.points) * len(groups) * (1 if groups[0].basis else _SHADOW_BASES)
    if problem.qubits > MAX_PILOT_QUBITS or calls * _CALL_WORK > work:
        return None
    # A small group adds little to the variance, so a few of the draws will do for it.
    fractions = np.minimum(3 * study.largest_shares / study.largest_shares.max(), 1)
    passes = branches * size * np.array([_passes(group, problem.qubits) for group in groups])
    each = sum(branches * length * (size + 50) + fractions @ passes for length in sampler.lengths)
    strata = [sampler.strata(point) for point in range(len(sampler.points))]
    fixed = calls / len(strata) * (_CALL_WORK + problem.qubits * size)
    left = work - sum(map(len, strata)) * (fixed + _FEWEST_OF_A_STRATUM * random * passes.sum())
    most = np.clip(rotations / (sum(sampler.lengths) + 10), 2 * _FEWEST_DRAWS, _MOST_DRAWS)
    draws = int(min(left / each, most if random else 1))
    if draws < (_FEWEST_DRAWS if random else 1):
        return None
    moments: list[dict[str, np.ndarray]] = []
    for point, probabilities in enumerate(strata):
        moments.append({})
        for name, count in draws_by_stratum(probabilities, draws, random).items():
            by_group = np.clip(np.ceil(count * fractions), min(_FEWEST_OF_A_STRATUM, count), count)
            moments[-1][name] = _exact_moments(
                study, branches, sampler, point, name, by_group.astype(int)
            )
    weights = [point.weight for point in sampler.points]
    return Pilot(moments, weights, strata, np.array(weights)[:, None])
