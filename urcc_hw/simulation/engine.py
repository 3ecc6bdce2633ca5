"""What an engine is."""

from abc import ABC, abstractmethod
from typing import ClassVar

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.errors import InputError
from urcc_hw.simulation.noise import Noise


class Engine(ABC):
    """It runs the text of a program. The defaults are those of a slow state-vector simulator."""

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
        """With c[0] first. They depend on the seed and the circuit's number, and on no other."""
