"""Qiskit's samplers and backends, IQM's among them."""

from collections.abc import Sequence
from typing import Any

from urcc_hw.batch.folder import Batch, manifest_of, parsed_program
from urcc_hw.compiler.gates import CZ, PRX
from urcc_hw.compiler.native_gates import WITH_PRX
from urcc_hw.core.errors import InputError
from urcc_hw.devices.device import load_device
from urcc_hw.devices.from_sdks import qiskit_target
from urcc_hw.devices.providers import PROVIDERS, UNLIMITED, Limits
from urcc_hw.execution.backend import Backend, Submission, gates_used, misfit, require_working
from urcc_hw.execution.natives import in_natives
from urcc_hw.qasm.qiskit_circuit import QISKIT_NAMES, to_qiskit


def _device_of(runner: Any) -> Any:
    """Return the backend itself, or the one behind a sampler."""
    for candidate in (runner, getattr(runner, "_backend", None), getattr(runner, "backend", None)):
        candidate = (
            candidate() if callable(candidate) and not hasattr(candidate, "target") else candidate
        )
        if qiskit_target(candidate) is not None:
            return candidate
    return None


def _limits(device: Any) -> Limits:
    configuration = device.configuration() if hasattr(device, "configuration") else None
    circuits, shots = (
        getattr(device, "max_circuits", None),
        getattr(configuration, "max_shots", None),
    )
    return Limits(circuits or UNLIMITED, most_shots=shots or UNLIMITED)


def on_qiskit(batch: Batch, runner: Any) -> Backend:
    manifest, device = manifest_of(batch), _device_of(runner)
    if device is runner and type(runner).__name__ == "IBMBackend":
        raise InputError("IBM's devices run only through a sampler; give SamplerV2(backend)")
    target, labels = qiskit_target(device), manifest.spelling.labels
    names = set() if target is None else set(target.operation_names)
    # IQM's gates differ from any other set only on single qubits, so they are made here.
    to_prx = {"r", "cz"} <= names and "rz" not in names

    def circuit(name: str) -> Any:
        if not to_prx:
            return batch.qiskit_circuit(name)
        program = in_natives(parsed_program(batch, manifest.number_of(name)), WITH_PRX)
        return to_qiskit(program, labels, name, manifest.options.dressed)

    def require_fit(numbers: Sequence[int]) -> None:
        if target is None:
            return
        used = gates_used(batch, numbers)
        if to_prx and manifest.options.gateset != "rzz":
            used = [(CZ if len(on) == 2 else PRX, on) for _, on in used]
        for name in sorted({QISKIT_NAMES[kind] for kind, _ in used} - names):
            remedy = 'generate it with dialect="ibm" and device= this backend'
            raise misfit(f"which has no {name} gate", remedy)
        if target.num_qubits is not None:
            require_working(load_device(target, for_placing=False), labels, (on for _, on in used))
        for kind, on in used:
            either = (on, on[::-1]) if kind == CZ and to_prx else (on,)
            if not any(
                target.instruction_supported(QISKIT_NAMES[kind], qubits) for qubits in either
            ):
                raise misfit(f"which has no {QISKIT_NAMES[kind]} on the qubits {on}")

    def submit(ids: Sequence[str]) -> Submission:
        job = runner.run(list(map(circuit, ids)), shots=batch.shots)
        try:
            return Submission(job.job_id(), job)
        except Exception:  # The job is accepted all the same, and its handle can still collect it.
            return Submission("", job)

    service = getattr(device, "service", None) if type(device).__name__ == "IBMBackend" else None
    limits = None if device is None else _limits(device)
    if limits and service:
        limits = limits.within(PROVIDERS["ibm"].limits)
    tariff = PROVIDERS["ibm"].tariff if service else None
    return Backend(submit, require_fit, limits, service and service.job, tariff=tariff)
