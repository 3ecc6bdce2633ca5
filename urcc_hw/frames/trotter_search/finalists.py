"""The few Trotter frames that are worth compiling."""

import contextlib
import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from urcc_hw.core.errors import InputError
from urcc_hw.core.modes import AS_NUMBERED, Reordering, SwapNetwork
from urcc_hw.core.pauli import Pauli, PauliSum, norms_by_qubit, set_bits
from urcc_hw.frames.goal import Coupling, Goal
from urcc_hw.frames.trotter.formulas import paths_of
from urcc_hw.frames.trotter.frame import TrotterFrame
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.residual import MAX_ROWS
from urcc_hw.frames.trotter_search.costing import CostEstimate
from urcc_hw.frames.trotter_search.gate_model import Ends
from urcc_hw.frames.trotter_search.mode_orders import (
    on_a_line,
    pairs_of,
    shortest_strings,
)
from urcc_hw.frames.trotter_search.refining import ScheduleSearch, first_steps
from urcc_hw.frames.trotter_search.survey import Surveyor
from urcc_hw.problem.model import Problem, observables_of, preparation_of
from urcc_hw.sampling.components import Component, term_strengths

# Pairs of terms that share a qubit. Each can be a string of the residual at the lowest order.
_MOST_TERM_PAIRS = 5_000_000
# Strings in a residual, past which a second one is not worth building for a few gates.
_LARGE_RESIDUAL = 200_000
# One expansion, and all those of a step, take as long as this many strings however few they have.
_ROWS_OF_AN_EXPANSION, _ROWS_OF_A_STEP = 100, 500
# Gates that the estimate cannot see decide between schedules within this factor plus this number.
_MOST_FINALISTS, _NEAR_FACTOR, _NEAR_GATES = 6, 1.04, 25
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


def _in_order(components: Sequence[Component], order: Sequence[int]) -> list[Component]:
    change = Reordering(order)

    def changed(pauli: Pauli, coefficient: float) -> tuple[Pauli, float]:
        string, sign = change(pauli)
        return string, sign * coefficient

    return [
        Component(curve, PauliSum.of(itertools.starmap(changed, part.terms.items())))
        for curve, part in components
    ]


def _as_numbered(frame: TrotterFrame, network: SwapNetwork) -> TrotterFrame:
    """Return a frame that was found in the network's order, with the problem's own strings."""
    back = Reordering(sorted(range(len(network.order)), key=network.order.__getitem__))

    def strings(given: Sequence[Pauli]) -> tuple[Pauli, ...]:
        return tuple(back(pauli)[0] for pauli in given)

    layers = tuple(tuple(map(strings, layer)) for layer in frame.layers)
    return replace(frame, fields=strings(frame.fields), layers=layers, network=network)


class TrotterSearch:
    """The search for one problem. Its Hamiltonians and their surveys serve every goal.

    Fermions are searched in the order of the modes that their circuits will have, since the gates
    depend on that. The frame has the problem's own strings.
    """

    def __init__(self, problem: Problem, components: Sequence[Component]) -> None:
        self._problem, self._components = problem, components
        self._strengths = term_strengths(components)
        self._network = functools.cache(self._best_network)
        self._surveyors = functools.cache(self._new_surveyors)

    def _best_network(self, coupling: Coupling) -> SwapNetwork:
        problem = self._problem
        if coupling is Coupling.AS_NUMBERED or not (pairs := pairs_of(self._strengths)):
            return AS_NUMBERED
        if coupling is Coupling.LINE:
            return on_a_line(pairs, problem.qubits)
        measured = any(p.x for terms in observables_of(problem).values() for p in terms.terms)
        prepared = bool(preparation_of(problem) or problem.initial_state.strip("01"))
        steps = first_steps(self._strengths)
        return shortest_strings(pairs, problem.qubits, steps, measured + prepared)

    def _new_surveyors(self, order: tuple[int, ...]) -> list[Surveyor]:
        """Return a surveyor of H itself, and one in the picture of its strong fields, if any."""
        components = _in_order(self._components, order) if order else self._components
        strengths = term_strengths(components)
        crowds = Counter(qubit for pauli in strengths for qubit in set_bits(pauli.support))
        if sum(n * n for n in crowds.values()) > _MOST_TERM_PAIRS:
            raise InputError(f"over {_MOST_TERM_PAIRS:,} pairs of its terms share a qubit")
        pictures = []
        for fields in dict.fromkeys([(), _strong_fields(strengths)]):
            with contextlib.suppress(InputError):  # Too many terms rotate with the fields.
                pictures.append(Hamiltonian(components, self._problem.qubits, fields))
        return [Surveyor(hamiltonian) for hamiltonian in pictures if hamiltonian.numbering]

    def candidates(self, goal: Goal) -> Iterator[TrotterFrame]:
        """Yield the cheapest frames by the estimate, best first."""
        times = self._problem.times
        if not max(times) or not self._strengths:
            return
        if not _may_fit(goal.steps or [1] * len(times), len(self._strengths)):
            raise InputError(f"its steps to all the times would have over {MAX_ROWS:,} rotations")
        network = self._network(goal.coupling)
        rounds = network.rounds if network.order and goal.coupling is Coupling.LINE else None
        ends = Ends.of(self._problem, network.order)
        found: list[tuple[CostEstimate, ScheduleSearch]] = []
        for surveyor in self._surveyors(network.order):
            search = ScheduleSearch(surveyor, max(times), goal, ends, rounds)
            found += [(estimate, search) for estimate in search.finalists()]
        limit, wanted = math.inf, _MOST_FINALISTS if goal.draws_events and not goal.rough else 1
        for estimate, search in sorted(found, key=lambda pair: pair[0].cost):
            if estimate.cost >= limit or not wanted:
                break
            frame, rows = self._settled(estimate, search, goal)
            if frame and (rows < 2 * _LARGE_RESIDUAL or limit == math.inf):
                yield _as_numbered(frame, network) if network.order else frame
                limit = min(limit, _NEAR_FACTOR * estimate.cost + _NEAR_GATES)
                wanted = wanted - 1 if rows < _LARGE_RESIDUAL else 0
        if limit == math.inf:
            raise InputError(
                f"its residual would not fit in {MAX_ROWS:,} strings"
                if found or goal.ceiling == math.inf
                else "a single step would take more gates than a whole circuit without it"
            )

    def _settled(
        self, estimate: CostEstimate, search: ScheduleSearch, goal: Goal
    ) -> tuple[TrotterFrame | None, int]:
        """Return the frame, or None if its residual would not fit, and the work of building it."""
        schedule, formula, times = estimate.schedule, estimate.schedule.formula, self._problem.times
        counts = goal.steps or search.steps_to(estimate, times)
        if not _may_fit(counts, len(formula.hamiltonian.numbering)):
            return None, 0
        strides = tuple(tuple(schedule.strides(*pair)) for pair in zip(times, counts, strict=True))
        paths = [path for each in strides for path in paths_of(formula, each)]
        cutoff, rows = search.costing.final_cutoff(estimate, paths)
        frame = TrotterFrame(
            fields=formula.hamiltonian.h0,
            layers=formula.layers,
            strides=strides,
            corrected=schedule.corrected,
            mid_block=schedule.mid_block,
            cutoff=cutoff,
        )
        return frame if rows <= MAX_ROWS else None, rows + _ROWS_OF_A_STEP * sum(counts)
