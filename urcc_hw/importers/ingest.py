"""Reading results into a batch."""

import itertools
import json
import logging
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from urcc_hw.batch.fingerprints import hash_of
from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.result_writer import (
    Gain,
    Labels,
    ResultWriter,
    files_of,
    source_hash,
    storing_results,
)
from urcc_hw.batch.results import Description, Outcomes, alike, shots_stored, stored_imports
from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.spreadsheets import say_what_was_read
from urcc_hw.importers.formats import format_of, read_records
from urcc_hw.importers.live import named_records
from urcc_hw.importers.packing import packed_parts
from urcc_hw.importers.positions import with_ids
from urcc_hw.importers.records import Context, Record
from urcc_hw.importers.vetting import vetted, with_shots_compared

_log = logging.getLogger(__name__)
_NAMES_SHOWN = 3


def _listed(names: Sequence[str]) -> str:
    first, others = names[:_NAMES_SHOWN], names[_NAMES_SHOWN:]
    return ", ".join(first) + (f" and {len(others):,} more" if others else "")


@dataclass(frozen=True)
class Imported:
    """What an import added, check circuits aside.

    Attributes:
        circuits: The circuits that gained shots.
        shots: The shots gained.
        repeated: The records that were already stored, and were not counted again.
        repeats_of: The earlier imports that hold them.
    """

    circuits: int
    shots: int
    repeated: int
    repeats_of: tuple[str, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        again = f"; {self.repeated:,} record(s) were already stored" if self.repeated else ""
        where = f", in {_listed(self.repeats_of)}" if self.repeats_of else ""
        return f"imported {self.shots:,} shots of {self.circuits:,} circuits{again}{where}"


def total_of(parts: Sequence[Imported]) -> Imported:
    circuits, shots = sum(part.circuits for part in parts), sum(part.shots for part in parts)
    names = dict.fromkeys(name for part in parts for name in part.repeats_of)
    return Imported(circuits, shots, sum(part.repeated for part in parts), tuple(names))


class Source(NamedTuple):
    """How some results are to be read."""

    format: str | None
    origin: str | None = None  # None means a device.
    noise: str = ""
    job: int | None = None
    vet: bool = True
    truncation: float = 0.0
    run: str | None = None
    order: list[int] | None = None  # the circuits' order, in place of a job's
    scratch: bool = False  # If so, this package wrote the file, and its folder means nothing.


def with_results(batch: Batch, source: Source) -> np.ndarray:
    """Mark the circuits that have results with which this source's would be pooled."""
    imports = alike(stored_imports(batch), source.origin or "device", source.noise)
    return shots_stored(batch, imports) > 0


def _context(batch: Batch, folder: Path | None) -> Context:
    manifest = manifest_of(batch)
    templates = manifest.options.randomisations > 1
    return Context(manifest.bits, manifest.spelling.labels, folder, templates)


def _due_shots(batch: Batch, name: str) -> int:
    try:
        return batch.shots_of(name)
    except InputError:  # A wrong id is refused later, with its place.
        return batch.shots


def _result_files(path: Path) -> list[Path]:
    """Return the files to read, which for a program set's folder is only its results.json."""
    files = files_of(path)
    sets = {
        file.parent
        for file in files
        if file.name == "results.json" and (file.parent / "programs").is_dir()
    }
    return [
        file
        for file in files
        if sets.isdisjoint(file.parents) or (file.name == "results.json" and file.parent in sets)
    ]


def _parts(
    batch: Batch, path: Path, format: str, source: Source, labels: Labels, simulators: set[str]
) -> Iterator[Outcomes]:
    manifest = manifest_of(batch)
    file_source = hash_of(path.name) if source.scratch else source_hash(path)

    def note(record: Record) -> None:
        run = source.run or record.run
        labels.sources.append(hash_of(str(record.source)) if record.source else file_source)
        labels.runs.append(0 if run is None else hash_of(str(run)))
        simulators.add(record.simulator)

    with located(path):
        records: Iterable[Record] = read_records(
            path, format, _context(batch, path.parent), batch.shots, partial(_due_shots, batch)
        )
        if format != "jsonl":  # That format always has ids, and so can be streamed.
            records = with_ids(records, batch, source.job, path.name)
        parts = with_shots_compared(packed_parts(records, batch, note), manifest, path.name)
        yield from vetted(parts, manifest.bits) if source.vet else parts


def _format(path: Path, source: Source) -> str:
    with located(path):
        return source.format or format_of(path)


def _stage(writer: ResultWriter, batch: Batch, path: Path, source: Source) -> Gain:
    formats = {file: _format(file, source) for file in _result_files(path)}
    labels, simulators = Labels([], []), set[str]()
    parts = (_parts(batch, *pair, source, labels, simulators) for pair in formats.items())

    def describe(sha256: str, parts: int) -> Description:
        simulator = max(simulators) if source.origin is None else ""
        if simulator:
            _log.warning(
                "%s is from the simulator %s, and is stored as a device's; if a device is to run "
                "this batch too, withdraw it, and import it with --origin simulation",
                path.name,
                shown(simulator),
            )
        if not source.scratch:
            say_what_was_read(
                path,
                f"{len(labels.runs):,} result(s), as {' and '.join(sorted(set(formats.values())))}",
                [],
            )
        names, origin = " ".join(sorted(set(formats.values()))), source.origin or "device"
        batch_id, noise = manifest_of(batch).batch_id, source.noise
        return Description(
            batch_id, path.name, sha256, names, origin, noise, parts, source.truncation, simulator
        )

    return writer.stage(path, itertools.chain.from_iterable(parts), labels, describe)


def ingest(batch: Batch, paths: Sequence[Path], source: Source) -> Imported:
    """Store all of the files and folders, or none if one is refused."""
    with storing_results(batch) as writer:
        gains = [_stage(writer, batch, path, source) for path in paths]
    circuits, shots = (np.concatenate([gain[field] for gain in gains]) for field in range(2))
    regular = circuits >= 0
    imported = Imported(
        len(np.unique(circuits[regular & (shots > 0)])),
        round(shots[regular].sum()),
        int(np.sum(regular & (shots == 0))),
        tuple(dict.fromkeys(name for gain in gains for name in gain.repeated)),
    )
    if imported.shots and regular.all():
        _log.info("these results have no check circuits to confirm their bit order")
    if imported.repeats_of and source.run is None:
        _log.warning(
            "what repeats %s is not counted again; if it is a new run, name it with --run",
            _listed(imported.repeats_of),
        )
    return imported


def write_live(batch: Batch, result: list[Any], source: Source, stream: TextIO) -> None:
    """Write an SDK's result objects as jsonl, which then stands for their raw form."""
    manifest = manifest_of(batch)
    with located("the result"):
        found, noted = named_records(result, source.format, _context(batch, None)), deque[Record]()
        placed = (r._replace(place=r.place or f"entry {i}") for i, r in enumerate(found))
        for part in packed_parts(
            with_ids(placed, batch, source.job, "the result", source.order), batch, noted.append
        ):
            outcomes = bitstrings(
                np.unpackbits(part.bits, axis=1, count=manifest.bits, bitorder="little")
            )
            for number, (start, stop) in zip(
                part.circuits.tolist(), itertools.pairwise(part.offsets), strict=True
            ):
                counts, entry = part.counts[start:stop], dict[str, Any](id=manifest.id_of(number))
                if np.any(counts % 1):
                    probabilities = (counts / counts.sum()).tolist()
                    entry |= {
                        "probabilities": dict(zip(outcomes[start:stop], probabilities, strict=True))
                    }
                    entry |= {"shots": round(counts.sum())}
                else:
                    entry["counts"] = dict(zip(outcomes[start:stop], map(int, counts), strict=True))
                record = noted.popleft()
                entry["run"] = record.run or source.run
                entry |= {"result_object": record.source, "simulator": record.simulator}
                entry = {name: value for name, value in entry.items() if value}
                stream.write(json.dumps(entry) + "\n")
