"""One block of a Hamiltonian: a function of time times a Pauli sum."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from urcc_hw.core.pauli import Pauli, PauliSum
from urcc_hw.problem.curve import Curve
from urcc_hw.problem.formula import Formula


@dataclass(frozen=True)
class Block:
    """The operator `coefficient`(t) times `terms`, for t from 0 to `end`."""

    coefficient: Formula | Curve
    terms: PauliSum
    end: float
    in_frame: bool  # marked as part of H0

    @classmethod
    def from_json(
        cls, data: Mapping[str, Any], parameters: Mapping[str, float], end: float
    ) -> "Block":
        stored = data["coefficient"]
        coefficient = (
            Formula.parse(stored, parameters)
            if isinstance(stored, str)
            else Curve.from_json(stored)
        )
        return cls(coefficient, PauliSum.from_json(data["terms"]), end, data["frame"])

    def to_json(self) -> dict[str, Any]:
        return {
            "coefficient": self.coefficient.to_json(),
            "terms": self.terms.to_json(),
            "frame": self.in_frame,
        }

    @cached_property
    def curve(self) -> Curve:
        """Return the coefficient, in pieces that each keep one sign."""
        curve = self.coefficient
        if isinstance(curve, Formula):
            curve = curve.curve(self.end, self.terms.traceless.norm or 1.0)
        return curve.split_at_zeros()


def marked_strings(blocks: Iterable[Block]) -> tuple[Pauli, ...]:
    marked = (pauli for block in blocks if block.in_frame for pauli in block.terms.traceless.terms)
    return tuple(dict.fromkeys(marked))
