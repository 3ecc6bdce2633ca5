"""What a frame is. The base class is no frame at all: the whole of H is drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from urcc_hw.problem.model import Problem
from urcc_hw.sampling.channels import Channel
from urcc_hw.sampling.evolution import Evolution


@dataclass(frozen=True)
class Frame:
    """The choices that fix the draws, and nothing that can be computed from them."""

    kind: ClassVar[str] = "none"  # its name in the table

    @classmethod
    def candidates(cls, problem: Problem, channels: Sequence[Channel]) -> Iterator["Frame"]:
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
    def exact_terms(self) -> int:
        """How many terms of H are applied without sampling."""
        return 0

    def evolution(self, problem: Problem, channels: Sequence[Channel]) -> Evolution:
        return Evolution(problem, channels)
