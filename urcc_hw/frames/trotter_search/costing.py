"""What a schedule's circuits will cost, estimated without compiling them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from urcc_hw.core.errors import InputError
from urcc_hw.frames.goal import Goal
from urcc_hw.frames.trotter.formulas import FormulaPath
from urcc_hw.frames.trotter.residual import MAX_ROWS, TooManyStringsError, piece_edges
from urcc_hw.frames.trotter_search.gate_model import FormulaGates, GateModel
from urcc_hw.frames.trotter_search.schedule import StrideSchedule
from urcc_hw.frames.trotter_search.survey import Survey, Surveyor

NO_RESIDUAL = 1e-9  # A smaller Lambda draws no event to speak of.
_STRIDES_SURVEYED = 5
# While searching, this share of Lambda may be in strings set aside.
_ROUGH = 0.2
# In the circuits each such event costs a light cone of gates. Those may add this share to them,
# as long as the share of Lambda that is set aside stays between the next two.
_CONE_GATES, _LEAST_SET_ASIDE, _MOST_SET_ASIDE = 0.005, 1e-4, 0.02
# The qubits in such a cone, at least and for each step of a stride.
_CONE_QUBITS, _CONE_QUBITS_A_STEP = 4, 6
# Strings in one expansion, which bound its time and its memory.
_FEWEST_STRINGS, _STRINGS_A_TERM, _MOST_EXPANDED = 50_000, 300, 500_000
_FILLED = 0.8  # the share of a residual's limit on rows that an estimate may use
# The first cutoff is this times the cube of a step's angle. Past the coarsest, the low orders no
# longer cancel.
_FIRST_SCALE, _COARSEST = 2.0**-5, 0.1
# The factors by which a cutoff moves, and about how much one refinement adds to the rows.
_COARSENING, _REFINING, _GROWTH = 8, 4, 1.5
_SLOW_FALL = 0.75  # A large residual is not refined if that leaves this much of what is set aside.
# An event's ladder has two gates for each qubit after its first. To those it adds about so many, by
# whether it lies between blocks, which some of its gates then join, or splits them.
_BESIDE_THE_LADDER = {True: -0.7, False: 1.2}
_CONTROL_GATES = 2
_WIDENING = 3  # Events widen a light cone, and so cost about this many times their share of it.


def _pieces(path: FormulaPath) -> int:
    """Return about how many pieces a stride like this one has, once some are halved."""
    return len(piece_edges(path))


def _distinct(paths: Iterable[FormulaPath]) -> int:
    return len({path.key for path in paths})


def _final_room(pieces: int) -> int:
    return int(min(_FILLED * MAX_ROWS / pieces, _MOST_EXPANDED))


class CostEstimate(NamedTuple):
    cost: float
    schedule: StrideSchedule
    strength: float = math.inf
    formula: FormulaGates = FormulaGates()
    event_gates: float = 0.0
    surveyed: tuple[tuple[FormulaPath, Survey], ...] = ()


class Costing:
    """The cost model for one Hamiltonian and one goal.

    It learns how small a string may be set aside, and counts the strings it expands as `work`.
    """

    def __init__(self, surveyor: Surveyor, end: float, goal: Goal, model: GateModel) -> None:
        hamiltonian = surveyor.hamiltonian
        self._surveyor, self._goal, self._qubits = surveyor, goal, hamiltonian.qubits
        self._rate = max(hamiltonian.strengths.values()) / end
        self._scales: dict[int, float] = defaultdict(lambda: _FIRST_SCALE)
        self._surveys: dict[tuple, Survey] = {}
        wanted = max(_STRINGS_A_TERM * len(hamiltonian.numbering), _FEWEST_STRINGS)
        self._room = min(wanted, _MOST_EXPANDED)
        self.model = model
        self.work = 0

    def cost(self, formula: FormulaGates, strength: float, event_gates: float) -> float:
        """Return the expense of a circuit, or for a method with no events a measure of its bias."""
        goal = self._goal
        if not goal.draws_events:  # The bias falls as the square of the gates.
            return (strength + NO_RESIDUAL) * (1 + formula.two_qubit) ** 2
        try:
            events = goal.events(strength if strength > NO_RESIDUAL else 0.0)
        except InputError:
            return math.inf
        events *= 1 if goal.controlled else min(_WIDENING * formula.in_light_cone, 1)
        two_qubit = formula.two_qubit + events * event_gates
        # Adding Lambda prefers a lower weight where the gates are the same.
        return goal.prices.expense(two_qubit, formula.rotations + events) + strength

    def _cutoff(self, path: FormulaPath) -> float:
        steps = path.stride.steps
        angle = min(self._rate * path.width / steps, 1)
        return 2.0 ** round(math.log2(self._scales[steps]) + 3 * math.log2(max(angle, 1e-30)))

    def _surveyed(
        self, path: FormulaPath, schedule: StrideSchedule, cutoff: float, room: int
    ) -> Survey | None:
        """Return a survey, or None if it does not fit.

        One that the surveyor remembers counts as work too, so earlier goals change no choice.
        """
        found = self._surveyor.survey(path, schedule.corrected, schedule.mid_block, cutoff, room)
        self.work += found.rows if found else room
        return found

    def survey(self, path: FormulaPath, schedule: StrideSchedule) -> Survey:
        """Survey a stride at a cutoff that sets little aside, as far as that fits."""
        key = path.key, schedule.corrected, schedule.mid_block
        size = path.stride.steps
        room, coarsened = self._room, False
        while key not in self._surveys:
            found = self._surveyed(path, schedule, self._cutoff(path), room)
            if not found:
                if self._cutoff(path) > _COARSEST:
                    raise TooManyStringsError("the residual is too large")
                self._scales[size], coarsened = self._scales[size] * _COARSENING, True
            elif (
                coarsened
                or _REFINING * found.rows > room
                or found.set_aside < _ROUGH * found.strength + NO_RESIDUAL
            ):
                self._surveys[key] = found
            else:
                self._scales[size] /= _REFINING
        return self._surveys[key]

    def _cone(self, formula: FormulaGates, schedule: StrideSchedule) -> float:
        """Return about how many two-qubit gates surround an event whose string was set aside."""
        share = min((_CONE_QUBITS + _CONE_QUBITS_A_STEP * schedule.size) / self._qubits, 1)
        return 2 * formula.two_qubit * schedule.size / schedule.steps * share

    def estimate(self, schedule: StrideSchedule, strides: int = _STRIDES_SURVEYED) -> CostEstimate:
        """Estimate a schedule's cost from surveys of a few of its strides."""
        paths = schedule.paths()
        count = min(len(paths), strides)
        sample = [paths[int((n + 0.5) / count * len(paths))] for n in range(count)]
        try:
            surveys = [self.survey(path, schedule) for path in sample]
        except TooManyStringsError:
            return CostEstimate(math.inf, schedule)
        strength = sum(found.strength for found in surveys)
        factors = sum(found.factors for found in surveys) / (strength or 1)
        formula = self.model.gates(schedule)
        room = _final_room(_distinct(paths) * _pieces(sample[-1]))
        beside = _BESIDE_THE_LADDER[schedule.mid_block] if formula.two_qubit else 0
        event_gates = max(2 * (factors - 1) + beside, 0)
        event_gates += _CONTROL_GATES if self._goal.controlled else 0
        # What is set aside falls about as the inverse of the rows, once it is a small share.
        aside = sum(
            found.set_aside * min(found.rows / room, 1) ** (1 - found.set_aside / found.strength)
            for found in surveys
            if found.strength
        )
        event_gates += aside / (strength or 1) * self._cone(formula, schedule)
        strength *= len(paths) / count
        # Rounding lets equal schedules tie, so that the first wins on every machine.
        cost = float(f"{self.cost(formula, strength, event_gates):.6g}")
        surveyed = tuple(zip(sample, surveys, strict=True))
        return CostEstimate(cost, schedule, strength, formula, event_gates, surveyed)

    def final_cutoff(
        self, estimate: CostEstimate, paths: Iterable[FormulaPath]
    ) -> tuple[float, int]:
        """Return the cutoff for a frame of these strides, and about how many rows it then has.

        It is the largest cutoff that sets little aside, or else the smallest that fits.
        """
        path = max(estimate.surveyed, key=lambda pair: (pair[0].stride.steps, pair[1].rows))[0]
        pieces = _distinct(paths) * max(_pieces(surveyed) for surveyed, _ in estimate.surveyed)
        room, cutoff = _final_room(pieces), self._cutoff(path)
        if self._goal.rough or not self._goal.draws_events:
            room = min(room, self._room)
        while not (found := self._surveyed(path, estimate.schedule, cutoff, room)):
            if cutoff > _COARSEST:
                return cutoff, 2 * MAX_ROWS
            cutoff *= _REFINING
        # With no events the residual gives only a bound, which says nothing once Lambda is over 1.
        share = _ROUGH if estimate.strength < 1 else 1
        if self._goal.draws_events:
            events = self._goal.events(estimate.strength)
            cones = events * self._cone(estimate.formula, estimate.schedule) + NO_RESIDUAL
            affordable = _CONE_GATES * estimate.formula.two_qubit / cones
            share = min(affordable + _LEAST_SET_ASIDE, _MOST_SET_ASIDE)
        rows, set_aside, growth, fall = float(found.rows), found.set_aside, _GROWTH, 0.0
        while set_aside > share * found.strength + NO_RESIDUAL and growth * rows < room:
            # The growth of the rows slows down, so the large expansions can be predicted.
            if not fall or growth * rows < self._room:
                if not (finer := self._surveyed(path, estimate.schedule, cutoff / _REFINING, room)):
                    break
                growth, fall = max(finer.rows / rows, _GROWTH), finer.set_aside / set_aside
                rows, set_aside = finer.rows, finer.set_aside
            elif fall > _SLOW_FALL:
                break
            else:
                rows, set_aside = growth * rows, fall * set_aside
            cutoff /= _REFINING
        return cutoff, round(rows * pieces)
