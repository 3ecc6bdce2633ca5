"""Qiskit's samplers and backends, IQM's among them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from urcc_hw.batch.folder import Batch, manifest_of, parsed_program, qiskit_template
from urcc_hw.compiler.gates import CZ, PRX
from urcc_hw.compiler.native_gates import WITH_PRX
from urcc_hw.core.errors import InputError
from urcc_hw.devices.device import load_device
from urcc_hw.devices.from_sdks import qiskit_target
from urcc_hw.devices.providers import PROVIDERS, UNLIMITED, Limits
from urcc_hw.execution.backend import Backend, Submission, gates_used, misfit, require_working
from urcc_hw.execution.natives import in_natives
from urcc_hw.execution.sharing import is_randomised
from urcc_hw.qasm.qiskit_circuit import QISKIT_NAMES
from urcc_hw.qasm.reader import Program
from urcc_hw.qasm.templates import Template, templates_of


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


def on_qiskit(batch: Batch, runner: Any, is_sampler: bool) -> Backend:
    manifest, device = manifest_of(batch), _device_of(runner)
    if device is runner and type(runner).__name__ == "IBMBackend":
        raise InputError("IBM's devices run only through a sampler; give SamplerV2(backend)")
    target, labels = qiskit_target(device), manifest.spelling.labels
    names = set() if target is None else set(target.operation_names)
    # IQM's gates differ from any other set only on single qubits, so they are made here.
    to_prx = {"r", "cz"} <= names and "rz" not in names
    joins = is_sampler and is_randomised(batch)

    def program(number: int) -> Program:
        parsed = parsed_program(batch, number)
        return in_natives(parsed, WITH_PRX, manifest.spelling.aligned) if to_prx else parsed

    def pubs(numbers: Sequence[int]) -> Iterator[Any]:
        """Yield circuits, or pairs of a circuit and its parameters' values, in the order given."""
        found: Iterable[tuple[Template, list[int]]] = (
            templates_of(numbers, map(program, numbers))
            if joins
            else ((Template.of([program(number)]), [number]) for number in numbers)
        )
        for template, members in found:
            circuit = qiskit_template(batch, template, list(map(manifest.id_of, members)))
            yield (circuit, template.values) if len(members) > 1 else circuit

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
        # IBM's sampler refuses pubs that differ in their shots, so a task has only one number.
        numbers = list(map(manifest.number_of, ids))
        job = runner.run(list(pubs(numbers)), shots=batch.shots_of(ids[0]))
        try:
            return Submission(job.job_id(), job)
        except Exception:  # The job is accepted all the same, and its handle can still collect it.
            return Submission("", job)

    service = getattr(device, "service", None) if type(device).__name__ == "IBMBackend" else None
    limits = None if device is None else _limits(device)
    if limits and service:
        limits = limits.within(PROVIDERS["ibm"].limits)
    tariff = PROVIDERS["ibm"].tariff if service else None
    # Other samplers bind the parameters first, and send a circuit for each set.
    is_ibms = any(kind.__module__.startswith("qiskit_ibm_runtime") for kind in type(runner).__mro__)
    return Backend(
        submit,
        require_fit,
        limits,
        service and service.job,
        tariff=tariff,
        templates=joins,
        counts_templates=joins and is_ibms,
    )
