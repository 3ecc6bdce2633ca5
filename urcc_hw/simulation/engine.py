"""What an engine is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.errors import InputError
from urcc_hw.simulation.noise import Noise


class Outcome(NamedTuple):
    circuit: int
    counts: dict[str, int]
    truncation: float = 0.0  # how far the engine may have moved the mean of an observable of norm 1


class Engine(ABC):
    """A simulator of a program's text. The defaults are those of a slow state vector."""

    max_qubits: ClassVar[int] = 26

    def __init__(self, manifest: Manifest, seed: int, noise: Noise) -> None:
        self._manifest, self._seed, self._noise = manifest, seed, noise

    @classmethod
    def require_room(cls, qubits: int) -> None:
        if qubits > cls.max_qubits:
            raise InputError(
                f"{qubits} qubits are too many to simulate, since the limit is {cls.max_qubits}; "
                "generate the batch and run it on a device"
            )

    @classmethod
    def circuits_in_a_task(cls, qubits: int, on_a_cluster: bool) -> int:
        return 2

    @abstractmethod
    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        """Count a circuit's outcomes, with c[0] first. Only the seed and its number fix them."""

    def outcomes(self, programs: Sequence[tuple[int, bytes]]) -> list[Outcome]:
        """Run one task's circuits, which are given as their numbers and texts."""
        return [Outcome(number, self.counts(program, number)) for number, program in programs]
