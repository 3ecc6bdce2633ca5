"""What a schedule's circuits will cost, estimated without compiling them."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import set_bits
from urcc_hw.frames.frame import Goal
from urcc_hw.frames.trotter.formulas import FormulaPath, paths_of
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.residual import MAX_ROWS, piece_edges
from urcc_hw.frames.trotter.schedule import Schedule
from urcc_hw.frames.trotter.strings import Strings, factor_range
from urcc_hw.frames.trotter.survey import Survey, TooManyStringsError, finished, survey

_STRIDES_SURVEYED, _STRIDES_COUNTED = 5, 12
# While searching, this share of Lambda may be in strings set aside.
_ROUGH = 0.2
# In the circuits each such event costs a light cone of gates. Those may add this share to them.
_CONES = 0.005
# Strings in one expansion, which bound its time and its memory.
_FEWEST_ROWS, _ROWS_A_TERM, _MOST_ROWS = 50_000, 300, 500_000
_COARSEST = 0.1  # past this cutoff the low orders no longer cancel
# Two-qubit gates for each qubit of an event after its first, by whether it lies between blocks.
_EVENT_GATES = {True: 1.4, False: 2.8}


@kernel
def _block_gates(
    strings: Strings, units: np.ndarray, terms: np.ndarray, seen: np.ndarray
) -> tuple[float, int]:
    """The two-qubit gates and the rotations in the light cone of the qubits `seen`.

    `units[term]` is its support's number, and the gates of a block on that support.
    """
    last, total, rotations = np.full(len(seen), -1), 0.0, 0
    for term in terms[::-1]:
        start, stop = factor_range(strings, term)
        inside, joins = False, True
        for place in range(start, stop):
            inside |= seen[strings.factors[place] >> 2]
        rotations += inside
        for place in range(start, stop if inside and stop > start + 1 else start):
            qubit = strings.factors[place] >> 2
            joins &= last[qubit] == units[term, 0]
            last[qubit], seen[qubit] = units[term, 0], True
        total += 0 if joins else units[term, 1]
    return total, rotations


def _units(hamiltonian: Hamiltonian) -> np.ndarray:
    members = defaultdict(list)
    for pauli, row in hamiltonian.numbering.items():
        members[pauli.support].append((row, [pauli.axis(q) for q in set_bits(pauli.support)]))
    units = np.zeros((len(hamiltonian.numbering), 2), np.int64)
    for number, own in enumerate(members.values()):
        rows, axes = zip(*own, strict=True)
        width = len(axes[0])
        every_axis = all(len(set(column)) == 3 for column in zip(*axes, strict=True))
        units[list(rows)] = number, (2 + every_axis if width == 2 else 2 * width - 3 + len(own))
    return units


def _pieces(path: FormulaPath) -> int:
    """About how many a stride like this one has, once some are halved."""
    return len(piece_edges(path))


def _final_room(pieces: int) -> int:
    return int(min(0.8 * MAX_ROWS / pieces, _MOST_ROWS))


class FormulaGates(NamedTuple):
    two_qubit: float = math.inf
    rotations: float = math.inf
    in_light_cone: float = 1.0  # as a share of the formula


class CostEstimate(NamedTuple):
    cost: float
    schedule: Schedule
    strength: float = math.inf
    formula: FormulaGates = FormulaGates()
    event_gates: float = 0.0
    surveyed: tuple[tuple[FormulaPath, Survey], ...] = ()


class Costing:
    """For one Hamiltonian. It learns how small a string may be set aside, and counts its work."""

    def __init__(self, hamiltonian: Hamiltonian, end: float, goal: Goal) -> None:
        self._hamiltonian, self._end, self._goal = hamiltonian, end, goal
        self._units, self._rate = _units(hamiltonian), max(hamiltonian.strengths.values()) / end
        self._scales: dict[int, float] = defaultdict(lambda: 2.0**-5)
        self._surveys: dict[tuple, Survey] = {}
        self._observed = np.array([goal.observed >> q & 1 for q in range(hamiltonian.qubits)], bool)
        self._room = min(max(_ROWS_A_TERM * len(hamiltonian.numbering), _FEWEST_ROWS), _MOST_ROWS)
        self.work = 0

    def formula_gates(self, schedule: Schedule) -> FormulaGates:
        paths = paths_of(schedule.formula, schedule.strides(self._end, schedule.steps))
        counted = paths[:_STRIDES_COUNTED]
        lists = [
            path.gates.terms
            if schedule.corrected
            else path.gates.terms[np.abs(path.final_angles()) > 1e-13]
            for path in counted
        ]
        terms, seen = np.concatenate(lists), self._observed | (len(paths) > len(counted))
        scale = schedule.steps / sum(path.stride.steps for path in counted)
        gates, rotations = _block_gates(self._hamiltonian.strings, self._units, terms, seen)
        return FormulaGates(scale * gates, scale * rotations, (rotations + 1) / (len(terms) + 1))

    def cost(self, formula: FormulaGates, strength: float, event_gates: float) -> float:
        goal = self._goal
        if goal.events is None:  # the bias falls as the square of the gates
            return (strength + 1e-9) * (1 + formula.two_qubit) ** 2
        try:
            events = goal.events(strength * (strength > 1e-9))
        except InputError:
            return math.inf
        events *= 1 if goal.controlled else formula.in_light_cone
        gates = goal.expense(formula.two_qubit + events * event_gates, formula.rotations + events)
        return gates + strength  # which prefers a lower weight where the gates are the same

    def _cutoff(self, path: FormulaPath) -> float:
        steps = path.stride.steps
        angle = min(self._rate * path.width / steps, 1)
        return 2.0 ** round(math.log2(self._scales[steps]) + 3 * math.log2(max(angle, 1e-30)))

    def _surveyed(
        self, path: FormulaPath, schedule: Schedule, cutoff: float, room: int
    ) -> Survey | None:
        """None if it does not fit. A remembered one counts as work too, so no choice moves."""
        how, memory = (schedule.corrected, schedule.mid_block, cutoff, room), self._goal.memory
        key = self._hamiltonian.h0, path.gates.terms.tobytes(), path.stride, how
        if key not in memory:
            try:
                found = survey(finished(path, *how), cutoff, room)
                memory[key] = found._replace(corrections=np.zeros(0))
            except TooManyStringsError:
                memory[key] = None
        self.work += memory[key].rows if memory[key] else room
        return memory[key]

    def survey(self, path: FormulaPath, schedule: Schedule) -> Survey:
        """At a cutoff that sets little aside, if that fits."""
        key = path.gates.terms.tobytes(), path.stride, schedule.corrected, schedule.mid_block
        size = path.stride.steps
        room, coarsened = self._room, False
        while key not in self._surveys:
            found = self._surveyed(path, schedule, self._cutoff(path), room)
            if not found:
                if self._cutoff(path) > _COARSEST:
                    raise TooManyStringsError("the residual is too large")
                self._scales[size], coarsened = self._scales[size] * 8, True
            elif (
                coarsened
                or 4 * found.rows > room
                or found.set_aside < _ROUGH * found.strength + 1e-9
            ):
                self._surveys[key] = found
            else:
                self._scales[size] /= 4
        return self._surveys[key]

    def _cone(self, formula: FormulaGates, schedule: Schedule) -> float:
        """About the two-qubit gates around an event whose string was set aside."""
        reach = min((4 + 6 * schedule.size) / self._hamiltonian.qubits, 1)
        return 2 * formula.two_qubit * schedule.size / schedule.steps * reach

    def estimate(self, schedule: Schedule, strides: int = _STRIDES_SURVEYED) -> CostEstimate:
        paths = paths_of(schedule.formula, schedule.strides(self._end, schedule.steps))
        count = min(len(paths), strides)
        sample = [paths[int((n + 0.5) / count * len(paths))] for n in range(count)]
        try:
            surveys = [self.survey(path, schedule) for path in sample]
        except TooManyStringsError:
            return CostEstimate(math.inf, schedule)
        strength = sum(found.strength for found in surveys)
        factors = sum(found.factors for found in surveys) / (strength or 1)
        event_gates = (
            _EVENT_GATES[schedule.mid_block] * max(factors - 1, 0) + 2 * self._goal.controlled
        )
        formula, room = self.formula_gates(schedule), _final_room(len(paths) * _pieces(sample[-1]))
        # What is set aside falls about as the inverse of the rows.
        aside = sum(own.set_aside * min(own.rows / room, 1) for own in surveys) / (strength or 1)
        event_gates += aside * self._cone(formula, schedule)
        strength *= len(paths) / count
        cost = float(f"{self.cost(formula, strength, event_gates):.6g}")
        surveyed = tuple(zip(sample, surveys, strict=True))
        return CostEstimate(cost, schedule, strength, formula, event_gates, surveyed)

    def final_cutoff(self, estimate: CostEstimate, strides: int) -> tuple[float, int]:
        """The largest that sets little aside, or the least that fits; and the strides' rows."""
        path = max(estimate.surveyed, key=lambda pair: pair[1].rows)[0]
        pieces = strides * max(_pieces(own) for own, _ in estimate.surveyed)
        room, cutoff = _final_room(pieces), self._cutoff(path)
        while not (found := self._surveyed(path, estimate.schedule, cutoff, room)):
            if cutoff > _COARSEST:
                return cutoff, 2 * MAX_ROWS
            cutoff *= 4
        share, events = _ROUGH, self._goal.events
        if events:
            cones = events(estimate.strength) * self._cone(estimate.formula, estimate.schedule)
            share = min(_CONES * estimate.formula.two_qubit / (cones + 1e-9) + 1e-4, 0.02)
        while found.set_aside > share * found.strength + 1e-9 and 1.5 * found.rows < room:
            if not (finer := self._surveyed(path, estimate.schedule, cutoff / 4, room)):
                break
            found, cutoff = finer, cutoff / 4
        return cutoff, found.rows * pieces
