"""The noise of a run as Pauli channels on a batch's qubits, and their places in a circuit."""

from collections.abc import Sequence

import numpy as np

from urcc_hw.compiler.aligned.pair_gates import PAULI_PAIRS
from urcc_hw.core.errors import InputError
from urcc_hw.devices.noise_model import NoiseModel, probability_of
from urcc_hw.simulation.faults import (
    AFTER_PREPARATION,
    AFTER_PULSE,
    AFTER_WAIT,
    SITE,
    Sites,
    find_sites,
)
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.steps import Steps, steps_of


def _from_rates(rates: Sequence[float] | np.ndarray) -> np.ndarray:
    """Return the probability that independent errors multiply to each pair of Paulis."""
    probabilities = np.eye(PAULI_PAIRS)[0]
    for pauli, odd in enumerate(probability_of(np.array(rates, float))):
        if pauli and odd:
            moved = probabilities[np.arange(PAULI_PAIRS) ^ pauli]
            probabilities = (1 - odd) * probabilities + odd * moved
    return probabilities


def _depolarising(error: float, paulis: int) -> np.ndarray:
    return np.array([1 - error] + [error / paulis] * paulis + [0] * (15 - paulis))


class Channels:
    """A table of channels, which are numbered as the circuits come to need them.

    Attributes:
        probabilities: For each channel, that of each pair of Paulis, `first + 4 * second`.
        misreadings: The probabilities [qubit, true bit].
    """

    def __init__(self, noise: Noise, labels: Sequence[int], aligned: bool) -> None:
        self._noise, self._labels, self._aligned = noise, labels, aligned
        self._model = model = noise.model or NoiseModel()
        self._numbers: dict[int, int] = {}
        self._shares = np.zeros(0), np.zeros((0, PAULI_PAIRS))
        self.waits = any(model.waits[label].any() for label in labels if label in model.waits)
        self.probabilities: list[np.ndarray] = []
        self.misreadings = np.tile(np.array(noise.rates[2:], float), (len(labels), 1))
        for qubit, label in enumerate(labels):
            if label in model.readouts:
                self.misreadings[qubit] = probability_of(model.readouts[label][0])

    def channel(self, role: int, a: int, b: int) -> np.ndarray:
        """Return the probabilities of the Paulis at a site."""
        model, first = self._model, self._labels[a]
        if role == AFTER_PULSE:
            return _depolarising(self._noise.one_qubit, 3)
        if role == AFTER_WAIT:
            return _from_rates(model.waits[first][0] if first in model.waits else [])
        if role == AFTER_PREPARATION:
            return _from_rates([0, model.preparations.get(first, [0])[0]])
        if not self._noise.model:
            return _depolarising(self._noise.two_qubit, 15)
        if (rates := model.coupler(first, self._labels[b])) is None:
            raise InputError(
                f"the noise model has no {model.gate} on the qubits {first} and {self._labels[b]}, "
                "in that order, which the batch uses; add that coupler to the model"
            )
        return _from_rates(rates[0])

    def _numbered(self, sites: np.ndarray) -> np.ndarray:
        """Return the number of each site's channel, and add the new ones to the table."""
        keys, qubits = sites["role"], len(self._labels)
        if self._noise.model:  # Otherwise all the sites of a role are alike.
            keys = keys + 4 * (sites["a"] + qubits * (sites["b"] + 1))
        distinct, inverse = np.unique(keys, return_inverse=True)
        for key in distinct.tolist():
            if key not in self._numbers:
                b, a = divmod(key // 4, qubits)
                self.probabilities.append(self.channel(key % 4, a, b - 1))
                self._numbers[key] = len(self._numbers)
        if len(self._shares[0]) < len(self.probabilities):
            running = np.cumsum(np.array(self.probabilities) * (np.arange(PAULI_PAIRS) > 0), axis=1)
            failing = running[:, -1].copy()
            self._shares = failing, running / np.where(failing > 0, failing, 1)[:, None]
        return np.array([self._numbers[key] for key in distinct.tolist()], np.int64)[inverse]

    def place(self, gates: np.ndarray, by_pulse: bool = False) -> tuple[Steps, Sites]:
        """Return a circuit's steps, and the channels among them.

        A pulse's channel commutes with its run, and goes before it. With `by_pulse` it stays in
        place, and without a model every gate but rz is a site, faulty or not. That fixes which
        random numbers a seed spends on what.
        """
        sites, qubits = np.empty(0, SITE), len(self._labels)
        if self._noise.spoils_gates:
            sites = find_sites(gates, qubits, self._aligned, self.waits)
            pulses = self._noise.one_qubit or (by_pulse and not self._noise.model)
            sites = sites if pulses else sites[sites["role"] != AFTER_PULSE]
        channels = self._numbered(sites) if len(sites) else np.empty(0, np.int64)
        kept = fails = self._shares[0][channels] > 0
        if by_pulse and not self._noise.model:
            kept = sites["role"] >= AFTER_PULSE
        marks = np.stack([sites["place"], sites["a"], sites["b"]], axis=1)
        on = marks[kept, 1:]
        marks[~(fails & (by_pulse | (sites["role"] != AFTER_PULSE))), 1:] = -1
        steps, places = steps_of(gates, qubits, marks[kept])
        return steps, Sites(places, np.ascontiguousarray(on), channels[kept], *self._shares)

    def misread(
        self, bits: np.ndarray, qubits: Sequence[int] | np.ndarray, generator: np.random.Generator
    ) -> np.ndarray:
        """Return outcomes [shot, bit] as they are read, where each bit measures one of `qubits`."""
        zero, one = self.misreadings[qubits].T
        if not self.misreadings.any():
            return bits
        return bits ^ (generator.random(bits.shape) < np.where(bits, one, zero))
