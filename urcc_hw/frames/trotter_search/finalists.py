"""The few Trotter frames that are worth compiling."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import Pauli, norms_by_qubit, set_bits
from urcc_hw.frames.goal import Goal
from urcc_hw.frames.trotter.frame import TrotterFrame
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.residual import MAX_ROWS
from urcc_hw.frames.trotter_search.costing import CostEstimate, Costing
from urcc_hw.frames.trotter_search.refining import ScheduleSearch
from urcc_hw.frames.trotter_search.survey import Surveyor
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.components import Component, term_strengths

# Pairs of terms that share a qubit. Each can be a string of the residual at the lowest order.
_MOST_TERM_PAIRS = 5_000_000
# Strings in a residual, past which a second one is not worth building for a few gates.
_LARGE_RESIDUAL = 200_000
# One expansion, and all those of a step, take as long as this many strings however few they have.
_ROWS_OF_AN_EXPANSION, _ROWS_OF_A_STEP = 100, 500
# Gates that the estimate cannot see decide between schedules within this factor plus this number.
_MOST_FINALISTS, _NEAR_FACTOR, _NEAR_GATES = 4, 1.04, 25
_STRONG_SHARE = 0.501  # the share of all the strength on its qubit that makes a field strong


def _may_fit(steps: Sequence[int], terms: int) -> bool:
    return sum(steps) * max(terms, _ROWS_OF_AN_EXPANSION) <= MAX_ROWS


def _strong_fields(strengths: Mapping[Pauli, float]) -> tuple[Pauli, ...]:
    """Return each qubit's strongest one-qubit term, if it outweighs all else on that qubit."""
    totals = norms_by_qubit(strengths)
    return tuple(
        pauli
        for pauli, strength in strengths.items()
        if pauli.support.bit_count() == 1
        and strength > _STRONG_SHARE * totals[pauli.support.bit_length() - 1]
    )


class TrotterSearch:
    """The search for one problem. Its Hamiltonians and their surveys serve every goal."""

    def __init__(self, problem: Problem, components: Sequence[Component]) -> None:
        self._problem, self._components = problem, components
        self._strengths = term_strengths(components)

    @cached_property
    def _surveyors(self) -> list[Surveyor]:
        """Return a surveyor of H itself, and one in the picture of its strong fields, if any."""
        crowds = Counter(qubit for pauli in self._strengths for qubit in set_bits(pauli.support))
        if not crowds or sum(n * n for n in crowds.values()) > _MOST_TERM_PAIRS:
            return []
        pictures = []
        for fields in dict.fromkeys([(), _strong_fields(self._strengths)]):
            with contextlib.suppress(InputError):  # Too many terms rotate with the fields.
                pictures.append(Hamiltonian(self._components, self._problem.qubits, fields))
        return [Surveyor(hamiltonian) for hamiltonian in pictures if hamiltonian.numbering]

    def candidates(self, goal: Goal) -> Iterator[TrotterFrame]:
        """Yield the cheapest frames by the estimate, best first."""
        times = self._problem.times
        if not max(times) or not _may_fit(goal.steps or [1] * len(times), len(self._strengths)):
            return
        found: list[tuple[CostEstimate, Costing]] = []
        for surveyor in self._surveyors:
            search = ScheduleSearch(surveyor, max(times), goal)
            found += [(estimate, search.costing) for estimate in search.finalists()]
        limit, wanted = math.inf, _MOST_FINALISTS if goal.draws_events else 1
        for estimate, costing in sorted(found, key=lambda pair: pair[0].cost):
            if estimate.cost >= limit or not wanted:
                break
            frame, rows = self._settled(estimate, costing, goal)
            if frame:
                yield frame
                limit = min(limit, _NEAR_FACTOR * estimate.cost + _NEAR_GATES)
                wanted = wanted - 1 if rows < _LARGE_RESIDUAL else 0

    def _settled(
        self, estimate: CostEstimate, costing: Costing, goal: Goal
    ) -> tuple[TrotterFrame | None, int]:
        """Return the frame, or None if its residual would not fit, and the work of building it."""
        schedule, formula, times = estimate.schedule, estimate.schedule.formula, self._problem.times
        counts = goal.steps or list(map(schedule.steps_to, times))
        if not _may_fit(counts, len(formula.hamiltonian.numbering)):
            return None, 0
        strides = tuple(tuple(schedule.strides(*pair)) for pair in zip(times, counts, strict=True))
        cutoff, rows = costing.final_cutoff(estimate, sum(map(len, strides)))
        frame = TrotterFrame(
            fields=formula.hamiltonian.h0,
            layers=formula.layers,
            strides=strides,
            corrected=schedule.corrected,
            mid_block=schedule.mid_block,
            cutoff=cutoff,
        )
        return frame if rows <= MAX_ROWS else None, rows + _ROWS_OF_A_STEP * sum(counts)
