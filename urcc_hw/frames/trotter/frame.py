"""The Trotter frame, as a batch stores it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import Pauli, set_bits
from urcc_hw.frames.frame import Frame, Goal
from urcc_hw.frames.trotter.costing import CostEstimate
from urcc_hw.frames.trotter.evolution import FormulaEvolution
from urcc_hw.frames.trotter.formulas import ProductFormula, Stride, paths_of
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.layers import Layers
from urcc_hw.frames.trotter.residual import MAX_ROWS
from urcc_hw.frames.trotter.rotating import strong_fields
from urcc_hw.frames.trotter.search import Search
from urcc_hw.frames.trotter.survey import finished
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.components import Component, term_strengths
from urcc_hw.sampling.evolution import Evolution

# Pairs of terms that share a qubit. Each can be a string of the residual at the lowest order.
_MOST_NEIGHBOURS = 5_000_000
# Strings in a residual, past which a second one is not worth building for a few gates.
_LARGE = 200_000
# An expansion takes as long as this many strings, however few it has.
_ROWS_OF_A_STEP = 100


def _may_fit(steps: Sequence[int], terms: int) -> bool:
    return sum(steps) * max(terms, _ROWS_OF_A_STEP) <= MAX_ROWS


@dataclass(frozen=True, kw_only=True)
class TrotterFrame(Frame):
    """A product formula for each time.

    Attributes:
        fields: One-qubit terms in whose interaction picture the formula works.
        strides: For each time.
        corrected: Whether the angles take up the residual's part on the formula's own terms.
        mid_block: Whether events go between a stride's first two blocks, and not before it.
        cutoff: The strength under which a string is not expanded further.
    """

    kind = "trotter"
    layered = True
    fields: tuple[Pauli, ...]
    layers: Layers
    strides: tuple[tuple[Stride, ...], ...]
    corrected: bool
    mid_block: bool
    cutoff: float

    @classmethod
    def candidates(
        cls, problem: Problem, components: Sequence[Component], goal: Goal
    ) -> Iterator[Frame]:
        strengths, end = term_strengths(components), max(problem.times)
        crowds = Counter(qubit for pauli in strengths for qubit in set_bits(pauli.support))
        if not end or not strengths or sum(n * n for n in crowds.values()) > _MOST_NEIGHBOURS:
            return
        if not _may_fit(goal.steps or [1] * len(problem.times), len(strengths)):
            return
        found: list[tuple[CostEstimate, Search]] = []
        for fields in dict.fromkeys([(), strong_fields(strengths)]):
            try:
                hamiltonian = Hamiltonian(components, problem.qubits, fields)
            except InputError:
                continue
            if hamiltonian.numbering:
                search = Search(hamiltonian, end, goal)
                found += [(estimate, search) for estimate in search.finalists()]
        found.sort(key=lambda pair: pair[0].cost)
        limit, wanted = math.inf, 4 if goal.events else 1
        for estimate, search in found:
            if estimate.cost >= limit or not wanted:
                break
            frame, rows = cls._settled(estimate, search, problem.times, goal.steps)
            if frame:
                yield frame
                # A few gates that the estimate cannot see decide between small circuits.
                limit, wanted = (
                    min(limit, 1.04 * estimate.cost + 25),
                    (wanted - 1) * (rows < _LARGE),
                )

    @classmethod
    def _settled(
        cls,
        estimate: CostEstimate,
        search: Search,
        times: Sequence[float],
        steps: Sequence[int] | None,
    ) -> tuple[Frame | None, int]:
        """The frame, unless its residual would not fit, and about how many strings that has."""
        schedule, formula = estimate.schedule, estimate.schedule.formula
        counts = steps or list(map(schedule.steps_to, times))
        if not _may_fit(counts, len(formula.hamiltonian.numbering)):
            return None, 0
        strides = tuple(tuple(schedule.strides(*pair)) for pair in zip(times, counts, strict=True))
        cutoff, rows = search.costing.final_cutoff(estimate, sum(map(len, strides)))
        frame = cls(
            fields=formula.hamiltonian.h0,
            layers=formula.layers,
            strides=strides,
            corrected=schedule.corrected,
            mid_block=schedule.mid_block,
            cutoff=cutoff,
        )
        return frame if rows <= MAX_ROWS else None, rows + 5 * _ROWS_OF_A_STEP * sum(counts)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Frame:
        def strings(labels: Sequence[str]) -> tuple[Pauli, ...]:
            return tuple(map(Pauli.from_label, labels))

        return cls(
            fields=strings(data["fields"]),
            layers=tuple(tuple(map(strings, layer)) for layer in data["layers"]),
            strides=tuple(
                tuple(Stride(s["start"], s["end"], tuple(s["fractions"])) for s in own)
                for own in data["strides"]
            ),
            corrected=data["corrected"],
            mid_block=data["mid_block"],
            cutoff=data["cutoff"],
        )

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {
            "fields": [pauli.label for pauli in self.fields],
            "layers": [[[p.label for p in colour] for colour in layer] for layer in self.layers],
            "strides": [[stride._asdict() for stride in own] for own in self.strides],
            "corrected": self.corrected,
            "mid_block": self.mid_block,
            "cutoff": self.cutoff,
        }

    @property
    def fingerprint(self) -> Any:
        return self.to_json()

    @property
    def exact_strings(self) -> tuple[Pauli, ...]:
        return *self.fields, *(p for layer in self.layers for colour in layer for p in colour)

    @property
    def steps(self) -> list[int]:
        return [sum(stride.steps for stride in own) for own in self.strides]

    def evolution(self, problem: Problem, components: Sequence[Component]) -> Evolution:
        hamiltonian = Hamiltonian(components, problem.qubits, self.fields)
        formula = ProductFormula(hamiltonian, self.layers)
        paths = [
            [
                finished(path, self.corrected, self.mid_block, self.cutoff, MAX_ROWS)
                for path in paths_of(formula, own)
            ]
            for own in self.strides
        ]
        return FormulaEvolution(problem, components, hamiltonian, paths, self.cutoff)
