"""What a frame is. The base class is no frame at all: the whole of H is drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from urcc_hw.core.modes import AS_NUMBERED, SwapNetwork
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.sparse_strings import sparse_strings
from urcc_hw.frames.goal import Goal
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.components import Component
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.patches import Patches, PatchTable


class _Unframed(Evolution):
    @cached_property
    def patches(self) -> PatchTable:
        no_gates = Patches.of_gates(sparse_strings([]))
        return self.drive_patches(
            sparse_strings(self.numbering), np.zeros(self.terms, bool), no_gates
        )


@dataclass(frozen=True)
class Frame:
    """The choices that fix the draws, and nothing that can be computed from them.

    Attributes:
        kind: Its name in the table.
        has_steps: Whether it divides the time into steps. It then accepts `--steps`, and is
            chosen anew for each overhead.
        takes_marked_blocks: Whether it is the choice for a problem that marks blocks as its frame.
        layered: Whether its circuits are layers of blocks on pairs of qubits.
    """

    kind: ClassVar[str] = "none"
    has_steps: ClassVar[bool] = False
    takes_marked_blocks: ClassVar[bool] = False
    layered: ClassVar[bool] = False

    @classmethod
    def candidates(
        cls, problem: Problem, components: Sequence[Component], goal: Goal
    ) -> Iterator["Frame"]:
        """Yield the frames of this kind that are worth costing, unless the table names a search."""
        yield cls()

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Frame":
        return cls()

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind}

    @property
    def exact_strings(self) -> tuple[Pauli, ...]:
        """Return the strings that are applied without sampling."""
        return ()

    @property
    def simultaneous(self) -> list[tuple[Pauli, ...]]:
        """List the sets of exact strings that are meant to be applied at the same time."""
        return []

    @property
    def steps(self) -> list[int]:
        """Return the number of steps to each time, or an empty list if the frame has none."""
        return []

    @property
    def modes(self) -> SwapNetwork:
        """Return the order of the fermionic modes, and the swaps, that its gates are meant for."""
        return AS_NUMBERED

    def evolution(self, problem: Problem, components: Sequence[Component]) -> Evolution:
        return _Unframed(problem, components)
