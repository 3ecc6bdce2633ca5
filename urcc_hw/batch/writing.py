"""Writing a batch folder, so that a half-written one is never taken for a whole one."""

import logging
import os
from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from urcc_hw.batch.checks import CHECK_NUMBERS, CHECKS, check_circuits
from urcc_hw.batch.folder import (
    LOCK,
    MANIFEST,
    SHOT_MANIFEST,
    UNFINISHED,
    Batch,
    checksum_of,
    locked,
    manifest_of,
    read_program,
)
from urcc_hw.batch.manifest import FILES_IN_A_FOLDER, Manifest, read_manifest
from urcc_hw.batch.recipe import Recipe
from urcc_hw.batch.shot_manifest import COLUMNS, Columns, Seal, format_rows
from urcc_hw.compiler.gates import gate_counts
from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import dense_labels
from urcc_hw.core.safe_files import PARTIAL, replacing
from urcc_hw.core.workers import map_in_order, progress_bar
from urcc_hw.qasm.writer import QasmWriter

_log = logging.getLogger(__name__)
_CREATE = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0)
_HARMLESS = {LOCK, UNFINISHED + PARTIAL, ".DS_Store", ".gitkeep"}


def _write_file(path: str, content: memoryview) -> None:
    """Three system calls; `open` makes twice as many, and they are most of a circuit's cost."""
    descriptor = os.open(path, _CREATE, 0o666)
    try:
        while content:
            content = content[os.write(descriptor, content) :]
    finally:
        os.close(descriptor)


def _store(
    manifest: Manifest, folder: Path | None, numbers: list[int], programs: Iterable[memoryview]
) -> list[str]:
    """Write the files, if there is a folder, and give their checksums."""
    checksums = []
    for number, program in zip(numbers, programs, strict=True):
        checksums.append(checksum_of(program))
        if folder:
            path = f"{folder}/{manifest.file_of(number)}"
            if number == numbers[0] or number % FILES_IN_A_FOLDER == 0:
                Path(path).parent.mkdir(parents=True, exist_ok=True)
            _write_file(path, program)
    return checksums


def _make_chunk(
    recipe: Recipe, writer: QasmWriter, folder: Path | None, circuits: np.ndarray
) -> Columns:
    manifest, numbers, built = recipe.manifest, circuits.tolist(), recipe.build(circuits)
    programs = writer.programs(
        built.circuits, list(map(manifest.id_of, numbers)), built.compiled.places
    )
    return Columns(
        numbers,
        built.weights.tolist(),
        gate_counts(built.circuits, manifest.bits).tolist(),
        dense_labels(built.bases, manifest.problem.qubits),
        built.compiled.readouts,
        _store(manifest, folder, numbers, programs),
    )


def _make_checks(recipe: Recipe, writer: QasmWriter, folder: Path | None) -> Columns:
    manifest = recipe.manifest
    circuits = recipe.lower(check_circuits(manifest.bits))
    programs = writer.programs(circuits, list(map(manifest.id_of, CHECK_NUMBERS)))
    return Columns(
        CHECK_NUMBERS,
        [0.0] * CHECKS,
        gate_counts(circuits, manifest.bits).tolist(),
        ["Z" * manifest.problem.qubits] * CHECKS,
        [""] * CHECKS,
        _store(manifest, folder, CHECK_NUMBERS, programs),
    )


def _make_all(
    recipe: Recipe, folder: Path | None, put_rows: Callable[[str], object], workers: int
) -> Seal:
    """Make every circuit; with no folder, only to learn its row."""
    manifest, seal, writer = recipe.manifest, Seal(), QasmWriter(recipe.manifest.spelling)
    put_rows(",".join(COLUMNS) + "\n")
    work = partial(_make_chunk, recipe, writer, folder)
    with progress_bar("generating", manifest.size) as bar:
        for columns in map_in_order(work, recipe.chunks(), workers):
            put_rows(format_rows(manifest, columns, seal))
            bar.update(len(columns.numbers))
    put_rows(format_rows(manifest, _make_checks(recipe, writer, folder), seal))
    return seal


def _write_circuits(recipe: Recipe, folder: Path, workers: int) -> Seal:
    with replacing(folder / SHOT_MANIFEST) as stream:
        return _make_all(recipe, folder, stream.write, workers)


def _difference(stored: Manifest, wanted: Manifest) -> str:
    if stored.problem_hash != wanted.problem_hash:
        return "another problem"
    if stored.layout != wanted.layout:
        return "another device"
    new = asdict(wanted.options)
    changed = [f"{key} {old}" for key, old in asdict(stored.options).items() if old != new[key]]
    return ", ".join(changed)


def _stored_manifest(folder: Path, wanted: Manifest) -> Manifest | None:
    """The manifest already in the folder, if it is the wanted batch. Anything else is refused."""
    for name in (MANIFEST, UNFINISHED):
        if (folder / name).exists():
            stored = read_manifest(folder / name)
            if difference := _difference(stored, wanted):
                raise InputError(
                    f"{folder}: holds a different batch (with {difference}), which is never "
                    "overwritten; choose another folder with -o"
                )
            return stored
    if folder.exists() and not (folder.is_dir() and {*os.listdir(folder)} <= _HARMLESS):  # noqa: PTH208
        raise InputError(f"{folder}: exists and is not empty; choose a new folder with -o")
    return None


def _is_whole(folder: Path) -> bool:
    batch = Batch(folder)
    try:
        for number in manifest_of(batch).rows:
            read_program(batch, number)
    except InputError as damage:
        _log.warning("%s; restoring it", str(damage).rpartition("; repeat")[0] or damage)
        return False
    return True


def _restore(stored: Manifest, folder: Path, workers: int) -> None:
    recipe = Recipe(stored)
    if not stored.seal or not _make_all(recipe, None, len, workers).matches(stored.seal):
        raise InputError(
            f"{folder}: cannot be restored, because this installation does not make the same "
            f"files; restore it with urcc-hw {stored.release} on the machine that generated it"
        )
    _write_circuits(recipe, folder, workers)


def write_batch(recipe: Recipe, folder: Path, workers: int) -> None:
    """Write the batch, finish it, or restore its damaged files. The manifest comes last."""
    manifest = recipe.manifest
    _stored_manifest(folder, manifest)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made ({error.strerror}); choose another -o"
        ) from None
    with locked(folder):
        stored = _stored_manifest(folder, manifest)
        if stored and stored.seal:
            if _is_whole(folder):
                _log.info("%s already holds this batch", folder)
            else:
                _restore(stored, folder, workers)
        else:
            with replacing(folder / UNFINISHED) as stream:
                stream.write(manifest.to_text())
            manifest.seal = asdict(_write_circuits(recipe, folder, workers))
            with replacing(folder / MANIFEST) as stream:
                stream.write(manifest.to_text())
        (folder / UNFINISHED).unlink(missing_ok=True)
