"""Handing circuits to each SDK."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.core.errors import InputError, shown


class Submission(NamedTuple):
    ticket: str  # the provider's name for it
    wait: Callable[[], Any]


class Backend(NamedTuple):
    submit: Callable[[Sequence[str]], Submission]
    one_circuit_a_task: bool = False


def _on_qiskit(batch: Batch, sampler: Any) -> Backend:
    def submit(ids: Sequence[str]) -> Submission:
        job = sampler.run(list(map(batch.qiskit_circuit, ids)), shots=batch.shots)
        return Submission(job.job_id(), job.result)

    return Backend(submit)


def _on_cirq(batch: Batch, sampler: Any) -> Backend:
    def submit(ids: Sequence[str]) -> Submission:
        results = sampler.run_batch(list(map(batch.circuit, ids)), repetitions=batch.shots)
        return Submission("", lambda: results)

    return Backend(submit)


def _on_braket(batch: Batch, device: Any) -> Backend:
    from braket.ir.openqasm import Program, ProgramSet

    takes_sets = any(
        re.search("program_set", str(action), re.IGNORECASE) for action in device.properties.action
    )

    def submit(ids: Sequence[str]) -> Submission:
        programs = [Program(source=batch.qasm(name)) for name in ids]
        task = device.run(
            ProgramSet(programs=programs) if takes_sets else programs[0],
            shots=batch.shots * len(ids),
        )
        return Submission(task.id, task.result)

    return Backend(submit, one_circuit_a_task=not takes_sets)


def backend_for(batch: Batch, target: Any) -> Backend:
    dialect = manifest_of(batch).options.dialect
    if hasattr(target, "run_sweep"):
        return _on_cirq(batch, target)
    if hasattr(getattr(target, "properties", None), "action"):
        if not dialect.startswith("braket"):
            raise InputError(
                f"Braket does not read the {dialect} dialect; generate with --dialect braket"
            )
        return _on_braket(batch, target)
    if any("Sampler" in kind.__name__ for kind in type(target).__mro__) and hasattr(target, "run"):
        return _on_qiskit(batch, target)
    raise InputError(
        f"{shown(target)} cannot run circuits; give a Cirq sampler, a Qiskit SamplerV2 or a "
        "Braket device"
    )
