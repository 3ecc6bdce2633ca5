"""The qubits of a circuit, and how a method reads its result off them."""

from dataclasses import dataclass
from typing import ClassVar

# The branch of a rotation that acts whatever the state of an ancilla.
UNCONTROLLED = 2


@dataclass(frozen=True)
class Register:
    """The problem's qubits alone: a circuit applies one draw, and measures the observable."""

    system: int
    branches: ClassVar[tuple[int, ...]] = (UNCONTROLLED,)  # Each branch gets its own draw.
    ancillas: ClassVar[int] = 0  # Ancillas come last, start in |+> and are measured along X.

    @property
    def size(self) -> int:
        return self.system + self.ancillas

    @property
    def sign_mask(self) -> int:
        """Return the mask of the qubits whose outcomes multiply the outcome of every term."""
        return (1 << self.size) - (1 << self.system)

    @property
    def measures_damping(self) -> bool:
        """Return whether noise shows in the sign, whose weighted mean is otherwise exactly 1."""
        return bool(self.sign_mask)

    def prepared(self, initial_state: str) -> str:
        return initial_state + "+" * self.ancillas


class HadamardTest(Register):
    """An ancilla chooses between two draws u and u', and X on it measures Re <u' O u>."""

    branches = (0, 1)
    ancillas = 1
