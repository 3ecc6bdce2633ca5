"""Reading results into a batch."""

import itertools
import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.result_writer import files_of, storing_results
from urcc_hw.batch.results import Outcomes
from urcc_hw.core.bitstrings import bitstrings
from urcc_hw.core.errors import located
from urcc_hw.importers.formats import format_of, read_records
from urcc_hw.importers.live import live_records
from urcc_hw.importers.packing import packed_parts
from urcc_hw.importers.positions import with_ids
from urcc_hw.importers.records import Context, Record
from urcc_hw.importers.vetting import vetted


@dataclass(frozen=True)
class Imported:
    """What an import added, check circuits aside.

    Attributes:
        circuits: The circuits that gained shots.
        shots: The shots gained.
        repeated: The records that were already stored, and were not counted again.
    """

    circuits: int
    shots: int
    repeated: int

    def __str__(self) -> str:
        again = f"; {self.repeated:,} record(s) were already stored" if self.repeated else ""
        return f"imported {self.shots:,} shots of {self.circuits:,} circuits{again}"


class Source(NamedTuple):
    """How some results are to be read."""

    format: str | None
    origin: str = "device"
    noise: str = ""
    job: int | None = None
    vet: bool = True
    truncation: float = 0.0


def _context(batch: Batch, folder: Path | None) -> Context:
    return Context(manifest_of(batch).bits, manifest_of(batch).spelling.labels, folder)


def _result_files(path: Path) -> list[Path]:
    """A program set's folder is one result, whose other files its results.json refers to."""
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


def _parts(batch: Batch, path: Path, format: str, source: Source) -> Iterator[Outcomes]:
    manifest = manifest_of(batch)
    with located(path):
        records: Iterable[Record] = read_records(
            path, format, _context(batch, path.parent), manifest.shots
        )
        if format != "jsonl":  # which always has ids, and so can be streamed
            records = with_ids(records, batch, source.job, path.name)
        parts = packed_parts(records, batch)
        yield from vetted(parts, manifest.bits) if source.vet else parts


def _format(path: Path, source: Source) -> str:
    with located(path):
        return source.format or format_of(path)


def ingest(batch: Batch, paths: Sequence[Path], source: Source) -> Imported:
    """Store all of the files and folders, or none if one is refused."""
    gained, shots, repeated, checked = np.zeros(len(batch), bool), 0.0, 0, False
    with storing_results(batch) as writer:
        for path in paths:
            formats = {file: _format(file, source) for file in _result_files(path)}
            parts = (_parts(batch, file, format, source) for file, format in formats.items())
            names = " ".join(sorted(set(formats.values())))
            index = writer.stage(
                path,
                itertools.chain.from_iterable(parts),
                names,
                source.origin,
                source.noise,
                source.truncation,
            )
            regular = index.circuits >= 0
            gained[index.circuits[index.counted & regular]] = True
            shots += index.shots[index.counted & regular].sum()
            repeated += int(np.sum(~index.counted & regular))
            checked |= not regular.all()
    if shots and not checked:
        logging.getLogger(__name__).info(
            "these results have no check circuits to confirm their bit order"
        )
    return Imported(int(gained.sum()), round(shots), repeated)


def write_live(batch: Batch, result: Any, source: Source, stream: TextIO) -> None:
    """An SDK's result object as jsonl, which then stands for its raw form."""
    manifest = manifest_of(batch)
    with located("the result"):
        found = live_records(result, source.format, _context(batch, None))
        placed = (r._replace(place=r.place or f"entry {i}") for i, r in enumerate(found))
        for part in packed_parts(with_ids(placed, batch, source.job, "the result"), batch):
            outcomes = bitstrings(
                np.unpackbits(part.bits, axis=1, count=manifest.bits, bitorder="little")
            )
            for number, (start, stop) in zip(
                part.circuits.tolist(), itertools.pairwise(part.offsets), strict=True
            ):
                counts, entry = part.counts[start:stop], dict[str, Any](id=manifest.id_of(number))
                if np.any(counts % 1):
                    chances = (counts / counts.sum()).tolist()
                    entry |= {
                        "probabilities": dict(zip(outcomes[start:stop], chances, strict=True))
                    }
                    entry |= {"shots": round(counts.sum())}
                else:
                    entry["counts"] = dict(zip(outcomes[start:stop], map(int, counts), strict=True))
                stream.write(json.dumps(entry) + "\n")
