"""The interaction picture: H = H0 + V, where the terms of H0 commute and only V is drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import Pauli, pauli_words
from urcc_hw.core.pauli_kernels import anticommute
from urcc_hw.core.sparse_strings import sparse_strings
from urcc_hw.frames.catching_up import build_exact_part, with_exact_part
from urcc_hw.frames.frame import Frame
from urcc_hw.frames.goal import Goal
from urcc_hw.problem.block import marked_strings
from urcc_hw.problem.model import Problem, blocks_of
from urcc_hw.sampling.components import Component, restricted, term_strengths
from urcc_hw.sampling.draws import Draws
from urcc_hw.sampling.drive import build_drive
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.patches import Patches, PatchTable, taken, unions

# Weak terms cost gates in a frame and save little, so each set is also tried without them.
_STRENGTH_KEPT = (0.5, 0.8, 0.95, 1.0)
# About how many rotations an event brings, with those of H0 that must catch up before it.
_ROTATIONS_AN_EVENT = 4


@kernel
def _commuting_subset(strings: np.ndarray) -> np.ndarray:
    """Return the rows of the strings that each commute with all those taken before them."""
    taken, count = np.empty(len(strings), np.int64), 0
    for row in range(len(strings)):
        place = 0
        while place < count and not anticommute(strings[row], strings[taken[place]]):
            place += 1
        if place == count:
            taken[count] = row
            count += 1
    return taken[:count]


class _InteractionPicture(Evolution):
    timed = True

    def __init__(
        self, problem: Problem, components: Sequence[Component], h0: Sequence[Pauli]
    ) -> None:
        super().__init__(problem, components, h0)
        exact = build_drive(restricted(components, set(h0), inside=True), self.numbering)
        self._exact = build_exact_part(exact, self.paulis, len(h0))

    @cached_property
    def patches(self) -> PatchTable:
        """Return the patches in the interaction picture, where all of H0 comes last.

        An event is there turned by the members of H0 that anticommute with it.
        """
        strings, rows = sparse_strings(self.numbering), np.arange(len(self.numbering))
        clashes = np.diff(self._exact.first_clash)
        turned = taken(strings, np.concatenate([rows, self._exact.clashes]))
        touched = unions(turned, np.concatenate([rows, np.repeat(rows, clashes)]), len(rows))
        last = Patches.of_gates(taken(strings, rows[: len(self._exact.first_part) - 1]))
        return self.drive_patches(touched, clashes > 0, last)

    def length(self, point: int, events: float) -> float:
        return super().length(point, _ROTATIONS_AN_EVENT * events + len(self._exact.first_part))

    def complete(self, draws: Draws, points: np.ndarray) -> Draws:
        ends = np.array(self.times)[points]
        return super().complete(with_exact_part(draws, self._exact, ends), points)


@dataclass(frozen=True)
class CommutingFrame(Frame):
    kind = "commuting"
    takes_marked_blocks = True
    h0: tuple[Pauli, ...] = ()

    @classmethod
    def candidates(
        cls, problem: Problem, components: Sequence[Component], goal: Goal
    ) -> Iterator[Frame]:
        """Yield the marked blocks, or else the strongest, the diagonal and the one-qubit terms."""
        if marked := marked_strings(blocks_of(problem)):
            yield cls(marked)
            return
        strengths = term_strengths(components)
        # Rounding keeps the order of equally strong terms the same on every machine.
        strongest = sorted(strengths, key=lambda pauli: -float(f"{strengths[pauli]:.9g}"))
        diagonal = [pauli for pauli in strongest if not pauli.x]
        local = [pauli for pauli in strongest if pauli.support.bit_count() == 1]
        for pool in filter(None, (strongest, diagonal, local)):
            members = [pool[row] for row in _commuting_subset(pauli_words(pool, problem.qubits))]
            running = np.cumsum([strengths[pauli] for pauli in members])
            for share in _STRENGTH_KEPT:
                count = np.searchsorted(running, (share - 1e-9) * running[-1]) + 1
                yield cls(tuple(members[:count]))

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Frame:
        return cls(tuple(map(Pauli.from_label, data["terms"])))

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"terms": [pauli.label for pauli in self.h0]}

    @property
    def exact_strings(self) -> tuple[Pauli, ...]:
        return self.h0

    def evolution(self, problem: Problem, components: Sequence[Component]) -> Evolution:
        return _InteractionPicture(problem, components, self.h0)
