"""Cirq's samplers, Google's and IQM's among them."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from urcc_hw.batch.folder import Batch, cirq_qubits, manifest_of, parsed_program
from urcc_hw.execution.backend import Backend, Ready, Submission, gates_used, misfit
from urcc_hw.qasm.cirq_circuit import to_cirq_sweep
from urcc_hw.qasm.templates import gate_list


def _metadata(sampler: Any) -> Any:
    processor: Any = getattr(sampler, "processor", None)
    device = (
        processor.get_device()
        if hasattr(processor, "get_device")
        else getattr(sampler, "device", None)
    )
    return getattr(device, "metadata", None)


def _sweeps(batch: Batch, ids: Sequence[str]) -> Iterator[tuple[Any, Any]]:
    """Yield circuits, each with the sweep of its parameters, that give these circuits in order."""
    if len(ids) == 1:
        yield batch.circuit(ids[0]), None
        return
    manifest = manifest_of(batch)
    programs = (parsed_program(batch, manifest.number_of(name)) for name in ids)
    for _, alike in itertools.groupby(programs, gate_list):
        yield to_cirq_sweep(alike, cirq_qubits(batch), manifest.spelling)


def on_cirq(batch: Batch, sampler: Any) -> Backend:
    def require_fit(numbers: Sequence[int]) -> None:
        import cirq

        if not hasattr(metadata := _metadata(sampler), "nx_graph"):
            return
        measured = sorted(batch.circuit(len(batch)).all_qubits())
        if missing := set(measured) - set(metadata.qubit_set):
            raise misfit(
                f"which has no qubit {min(missing)}", "generate it with device= its device"
            )
        qubits = dict(zip(sorted(manifest_of(batch).spelling.labels), measured, strict=True))
        pairs = [on for _, on in gates_used(batch, numbers) if len(on) == 2]
        for on in pairs:
            if not metadata.nx_graph.has_edge(*(qubits[label] for label in on)):
                cause = f"which does not couple {qubits[on[0]]} and {qubits[on[1]]}"
                raise misfit(cause, "generate it with device= its device")
        if not (pairs and hasattr(metadata, "gateset")):
            return
        # A batch has one kind of two-qubit gate.
        operations = (op for n in numbers if n >= 0 for op in batch.circuit(n).all_operations())
        pair = next(
            (op for op in operations if len(op.qubits) == 2 and not cirq.is_measurement(op)), None
        )
        if pair is not None and pair not in metadata.gateset:
            raise misfit(
                f"which has no gate {pair.gate}", "generate it with the default gateset and dialect"
            )

    def submit(ids: Sequence[str]) -> Submission:
        results = []
        for circuit, sweep in _sweeps(batch, ids):
            results += sampler.run_sweep(circuit, sweep, repetitions=batch.shots_of(ids[0]))
        return Submission("", Ready(results))

    # A list of circuits would return all of its results or none.
    return Backend(submit, require_fit, one_circuit_a_task=True, waits=True, templates=True)
