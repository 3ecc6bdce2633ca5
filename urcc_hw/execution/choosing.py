"""Which SDK a user's sampler or device belongs to."""

from typing import Any

from urcc_hw.batch.folder import Batch
from urcc_hw.core.errors import InputError, shown
from urcc_hw.devices.from_sdks import braket_properties
from urcc_hw.execution.backend import Backend
from urcc_hw.execution.on_braket import is_emulator, on_braket
from urcc_hw.execution.on_cirq import on_cirq
from urcc_hw.execution.on_qiskit import on_qiskit


def backend_for(batch: Batch, target: Any) -> Backend:
    if hasattr(target, "run_sweep"):
        return on_cirq(batch, target)
    if is_emulator(target) or braket_properties(target) is not None:
        return on_braket(batch, target)
    sampler = any("Sampler" in kind.__name__ for kind in type(target).__mro__)
    if hasattr(target, "run") and (sampler or hasattr(target, "target")):
        return on_qiskit(batch, target, sampler)
    raise InputError(
        f"{shown(target)} cannot run circuits; give a Cirq sampler, a Qiskit SamplerV2 or backend, "
        "or a Braket device"
    )
