"""What an engine is."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.core.errors import InputError
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.simulation.channels import Channels
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.stabilisers import noisy_clifford_samples


class Outcome(NamedTuple):
    circuit: int
    counts: dict[str, int]
    truncation: float = 0.0  # how far the engine may have moved the mean of an observable of norm 1


def tallied(bits: np.ndarray) -> dict[str, int]:
    """Count the outcomes [shot, bit]."""
    return dict(sorted(Counter(bitstrings(bits)).items()))


class Engine(ABC):
    """A simulator of a program's text. The defaults are those of a slow state vector."""

    max_qubits: ClassVar[int] = 26

    def __init__(self, manifest: Manifest, seed: int, noise: Noise) -> None:
        self._manifest, self._seed, self._noise = manifest, seed, noise
        self._reader = QasmReader(manifest.spelling)
        self._channels = Channels(noise, manifest.spelling.labels, manifest.spelling.aligned)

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

    @classmethod
    def shots_in_a_pattern(cls, qubits: int) -> int:
        """Return how many shots of a circuit may share one draw of its gates' faults."""
        return 1

    @abstractmethod
    def counts(self, program: bytes, circuit: int) -> dict[str, int]:
        """Count a circuit's outcomes, with c[0] first. Only the seed and its number fix them."""

    def outcome(self, program: bytes, circuit: int) -> Outcome:
        return Outcome(circuit, self.counts(program, circuit))

    def _generator(self, circuit: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, circuit % 2**63])

    def _tries_stim(self, circuit: int) -> bool:
        """Say whether Stim gets a circuit if it can take it. Its shots differ between machines."""
        return circuit >= 0 and bool(self._manifest.learns[circuit])

    def _by_stim(self, program: bytes, circuit: int) -> Outcome | None:
        if not self._tries_stim(circuit):
            return None
        shots, generator = self._manifest.shots_of(circuit), self._generator(circuit)
        bits = noisy_clifford_samples(self._reader.read(program), self._channels, shots, generator)
        return None if bits is None else Outcome(circuit, tallied(bits))

    def outcomes(self, programs: Sequence[tuple[int, bytes]]) -> list[Outcome]:
        """Run one task's circuits, which are given as their numbers and texts."""
        return [self._by_stim(text, n) or self.outcome(text, n) for n, text in programs]
