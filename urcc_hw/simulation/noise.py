"""The noise that a local run is asked for."""

import hashlib
import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.errors import InputError, require_at_least, shown
from urcc_hw.devices.noise_files import load_noise_model
from urcc_hw.devices.noise_model import NoiseModel
from urcc_hw.simulation.physical_rates import physical_model


def _digest(model: NoiseModel) -> str:
    """Identify version 0 of a model, whether it came as an object or from a file."""
    parts: list[dict[Any, np.ndarray]] = [model.couplers, model.waits]
    parts += [model.preparations, model.readouts]
    rates = [
        sorted((np.ravel(key).tolist(), (np.ravel(r[0]) + 0.0).tolist()) for key, r in part.items())
        for part in parts
    ]
    return hashlib.sha256(repr([model.gate, rates]).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Noise:
    """Error probabilities. A faulty gate is followed by a random Pauli, and rz is never faulty.

    A `model` has one version and no negative rate, and `digest` names the one that it came from.
    """

    two_qubit: float
    one_qubit: float
    zero_read_as_one: float
    one_read_as_zero: float
    model: NoiseModel | None = None
    digest: str = ""

    @classmethod
    def checked(cls, two_qubit: Any, one_qubit: Any, readout: Any) -> "Noise":
        misread = list(readout) if isinstance(readout, list | tuple) else [readout]
        if len(misread) not in (1, 2):
            raise InputError(
                f"readout error is {shown(readout)}; give one rate, or one for 0 and for 1"
            )
        return cls(
            require_at_least("gate error", two_qubit, 0, 1),
            require_at_least("one-qubit error", one_qubit, 0, 1),
            require_at_least("readout error", misread[0], 0, 0.5),
            require_at_least("readout error", misread[-1], 0, 0.5),
        )

    def with_model(self, given: Any, manifest: Manifest) -> "Noise":
        """Add a model in any form that `load_noise_model` reads, and say what it lacks."""
        if self.two_qubit:
            raise InputError(
                "a noise model gives the errors of the two-qubit gates; leave out --gate-error"
            )
        model = load_noise_model(given, manifest.labelled_layers, manifest.pair_gate_name)
        labels, misreads = manifest.spelling.labels, any(self.rates[2:])
        if misreads and any(label in model.readouts for label in labels):
            raise InputError("the noise model has readout errors; leave out --readout-error")
        parts = {"wait": model.waits, "preparation": model.preparations}
        parts |= {} if misreads else {"readout": model.readouts}
        lacking = {name: len(set(labels) - set(part)) for name, part in parts.items()}
        if gaps := [f"no {name} error for {count}" for name, count in lacking.items() if count]:
            logging.getLogger(__name__).warning(
                "the noise model has %s of the %d qubits; those errors are taken as 0",
                " and ".join(gaps),
                len(labels),
            )
        return replace(self, model=physical_model(model), digest=_digest(model))

    @property
    def rates(self) -> tuple[float, float, float, float]:
        return self.two_qubit, self.one_qubit, self.zero_read_as_one, self.one_read_as_zero

    @property
    def spoils_gates(self) -> bool:
        return bool(self.two_qubit or self.one_qubit or self.model)

    def __str__(self) -> str:
        template = "gate errors {:g} and {:g}, readout errors {:g} and {:g}"
        parts = [f"the model {self.digest}"] if self.model else []
        return " with ".join(parts + [template.format(*self.rates)] * any(self.rates))
