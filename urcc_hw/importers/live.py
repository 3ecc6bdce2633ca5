"""Result objects straight from an SDK, recognised by their attributes so that none is imported."""

from collections.abc import Iterator
from typing import Any

from urcc_hw.core.errors import InputError, shown
from urcc_hw.importers.formats import detect, records_in
from urcc_hw.importers.objects import name_of
from urcc_hw.importers.readers.cirq import keyed_record
from urcc_hw.importers.readers.ibm import executor_records, require_only_c, sampler_records
from urcc_hw.importers.records import (
    Context,
    Record,
    counts_of_rows,
    id_in,
    id_in_program,
    simulator_in,
)


def _braket_record(result: Any, source: Any, measured: bool, probabilities: Any) -> Record:
    circuit, qubits = id_in_program(source), result.measured_qubits
    if not measured:  # The SDK has made up shots by rounding the probabilities.
        return Record(dict(probabilities), circuit, qubits=qubits, probabilities=True)
    return Record(counts_of_rows(result.measurements), circuit, qubits=qubits)


def _is_plain(value: Any) -> bool:
    """Return whether a value is what JSON would give, as far as its first items show."""
    while isinstance(value, dict | list) and value:
        value = next(iter(value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | int | float | dict | list)


def live_records(result: Any, format: str | None, context: Context) -> Iterator[Record]:
    if result is None or hasattr(result, "failureMetadata"):
        yield Record({})
    elif _is_plain(result):
        yield from records_in(result, format or detect(result), context, "")
    elif hasattr(result, "records") and hasattr(result, "repetitions"):
        yield keyed_record(result.records)._replace(run=getattr(result, "job_id", None))
    elif hasattr(result, "measurements_copied_from_device"):
        source = getattr(getattr(result.additional_metadata, "action", None), "source", None)
        measured = result.measurements_copied_from_device
        task = result.task_metadata
        yield _braket_record(result, source, measured, result.measurement_probabilities)._replace(
            run=getattr(task, "id", None), simulator=simulator_in(getattr(task, "deviceId", ""))
        )
    elif hasattr(result, "measurements_from_device"):
        yield _braket_record(
            result, result.program, result.measurements_from_device, result.probabilities
        )
    elif hasattr(result, "join_data"):
        require_only_c(result.data.keys())
        register = result.data.c
        yield from sampler_records(register.array, register.num_bits, result.metadata, context)
    elif hasattr(result, "keys") and "c" in result:
        yield from executor_records(result, context)
    elif hasattr(result, "to_dict"):  # a result of Qiskit or pytket
        yield from records_in(result.to_dict(), detect(result.to_dict()), context, "")
    elif isinstance(result, dict):
        for key, inner in result.items():
            for record in live_records(inner, format, context):
                yield record._replace(circuit=id_in(key) or record.circuit)
    elif (
        hasattr(result, "__len__")
        and hasattr(result, "__getitem__")
        and not hasattr(result, "dtype")
    ):
        for index in range(len(result)):
            yield from live_records(result[index], format, context)
    else:
        raise InputError(
            f"{shown(result)} is not a result; give a file, or what job.result() returns"
        )


def named_records(results: list[Any], format: str | None, context: Context) -> Iterator[Record]:
    """Yield the records of a list of results, each marked with the name of its result object."""
    if _is_plain(results) and isinstance(results[0], str | int | float):
        yield from live_records(results, format, context)
        return
    for index, result in enumerate(results):
        if _is_plain(results):
            found = records_in(result, format or detect(results), context, f"entry {index}", 1)
        else:
            found = live_records(result, format, context)
        yield from (record._replace(source=name_of(result)) for record in found)
