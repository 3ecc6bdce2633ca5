"""A product formula's bias, estimated against exact evolution on the same pieces of the lattice."""

from collections import defaultdict

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.exact.fine_steps import FineSteps
from urcc_hw.exact.method_means import Means
from urcc_hw.exact.piece_readout import PieceOutcomes
from urcc_hw.exact.piece_states import PieceStates, advance, one_draw
from urcc_hw.planning.pieces import pieces_of
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import preparation_of
from urcc_hw.sampling.draws import Sampler

_WORK = 1e9  # in updates of an amplitude
# A search's formulas for one time have about this share of the exact evolution's rotations.
_FORMULAS = 0.2
_LONGEST_FORMULA = 10  # times the work that was foreseen for all


class PieceBias:
    """The cuts move both evolutions alike, so most of their effect drops out of the difference."""

    def __init__(self, study: Study) -> None:
        """Evolve the pieces exactly, or refuse if even the smallest would take too long."""
        self._problem = problem = study.problem
        random_bases = not all(group.basis for group in study.groups)
        self._groups = (study.regrouped("ldf") if random_bases else study).groups
        steps = FineSteps(study.components, problem.qubits, problem.times)
        self.likely_steps = steps.count // 2 + 1  # A formula with so many has a small bias.
        length, pieces = steps.length * (1 + _FORMULAS * len(problem.times)), pieces_of(study)
        if not (size := pieces.largest(length, len(self._groups) * len(problem.times), _WORK)):
            raise InputError("the problem is too large to estimate a bias on pieces of it")
        self._tiling, self._longest = (
            pieces.tiling(size),
            _LONGEST_FORMULA * _WORK / pieces.work(size),
        )
        self._outcomes = [PieceOutcomes(group, self._tiling) for group in self._groups]
        state, self._exact = self._start(), {}
        advance(state, one_draw(preparation_of(problem), problem.qubits), self._tiling)
        for time, rotations in steps:
            advance(state, rotations, self._tiling)
            self._exact[time] = self._values(state)

    def _start(self) -> PieceStates:
        return PieceStates.of(self._problem.initial_state, self._tiling, 1, 1)

    def _values(self, state: PieceStates) -> dict[str, float]:
        values: dict[str, float] = defaultdict(float)
        for group, outcomes in zip(self._groups, self._outcomes, strict=True):
            (means,) = outcomes.means(outcomes.rotated(state))
            for name, (columns, coefficients) in group.term_columns.items():
                values[name] += float(means[columns] @ coefficients)
        return values

    def of(self, formula: Sampler) -> Means:
        """Return the bias of each observable at each time, for the circuits of a formula."""
        if sum(formula.lengths) > self._longest:
            raise InputError("the formula is too long to estimate its bias on pieces")
        biases = {}
        for point, time in enumerate(self._problem.times):
            state = self._start()
            advance(state, formula.draw(0, np.zeros(1, int), np.array([point])), self._tiling)
            for name, value in self._values(state).items():
                biases[name, time] = value - self._exact[time][name]
        return biases
