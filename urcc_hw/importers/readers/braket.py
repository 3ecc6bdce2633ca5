"""Braket's task and program-set results, whose columns belong to qubits; and its counts."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.json_text import read_json
from urcc_hw.importers.records import (
    Context,
    Format,
    Record,
    counts_of_rows,
    id_in_program,
    is_counts,
    simulator_in,
)


def _has_schema(value: Any) -> bool:
    header = value.get("braketSchemaHeader") if isinstance(value, dict) else None
    return isinstance(header, dict) and str(header.get("name")).startswith("braket.task_result")


def _followed(value: Any, folder: Path | None, root: Path | None) -> tuple[Any, Path | None]:
    """Return an entry and its folder, reading it from a file if the cloud gave only its path."""
    if not isinstance(value, str):
        return value, folder
    path = (folder / value).resolve() if folder else None
    if not path or not root or not path.is_relative_to(root.resolve()) or not path.is_file():
        raise InputError(f"it refers to the file {shown(value)}; download the task's whole folder")
    with located(path):
        return read_json(path), path.parent


def _record(result: Any, program: Any, shots: Any) -> Record:
    circuit = id_in_program(program.get("source")) if isinstance(program, dict) else None
    if result.get("measurements"):
        return Record(
            counts_of_rows(result["measurements"]), circuit, qubits=result["measuredQubits"]
        )
    if probabilities := result.get("measurementProbabilities"):
        return Record(
            probabilities, circuit, qubits=result["measuredQubits"], probabilities=True, shots=shots
        )
    return Record({}, circuit)


def _read(entry: Any, context: Context) -> Iterator[Record]:
    if not _has_schema(entry):
        yield Record(entry)
    elif "programResults" not in entry:
        program = (entry.get("additionalMetadata") or {}).get("action")
        task = entry.get("taskMetadata") or {}
        yield _record(entry, program, task.get("shots"))._replace(
            run=task.get("id"), simulator=simulator_in(task.get("deviceId"))
        )
    else:
        for listed in entry["programResults"]:
            program, folder = _followed(listed, context.folder, context.folder)
            source = _followed(program.get("source"), folder, context.folder)[0]
            for executable in program["executableResults"]:
                yield _record(_followed(executable, folder, context.folder)[0], source, None)


BRAKET = Format(lambda value: _has_schema(value) or is_counts(value), _has_schema, _read)
