"""What a frame is. The base class is no frame at all: the whole of H is drawn."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from urcc_hw.core.pauli import Pauli
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.components import Component
from urcc_hw.sampling.evolution import Evolution


class Goal(NamedTuple):
    """What a frame is wanted for, which lets it estimate its cost before anything is compiled."""

    events: Callable[[float], float] | None  # how many a Lambda takes; None if it stays as a bias
    expense: Callable[[float, float], float]  # of so many two-qubit gates and rotations
    memory: dict[Any, Any]  # for what serves every goal of one problem
    controlled: bool = False  # whether events are
    observed: int = -1  # a mask of the qubits that are measured
    steps: Sequence[int] | None = None  # for each time, where they are not free
    ceiling: float = math.inf  # the expense of a frame that is already known


@dataclass(frozen=True)
class Frame:
    """The choices that fix the draws, and nothing that can be computed from them."""

    kind: ClassVar[str] = "none"  # its name in the table
    layered: ClassVar[bool] = False  # whether its circuits are layers of blocks on pairs

    @classmethod
    def candidates(
        cls, problem: Problem, components: Sequence[Component], goal: Goal
    ) -> Iterator["Frame"]:
        """Those of this kind that are worth costing."""
        yield cls()

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Frame":
        return cls()

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind}

    @property
    def fingerprint(self) -> Any:
        """What the batch id hashes."""
        return ()

    @property
    def exact_strings(self) -> tuple[Pauli, ...]:
        """Those that are applied without sampling."""
        return ()

    @property
    def steps(self) -> list[int]:
        """For each time, if it has a product formula."""
        return []

    def evolution(self, problem: Problem, components: Sequence[Component]) -> Evolution:
        return Evolution(problem, components)
