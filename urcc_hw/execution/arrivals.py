"""A job's results between their download and their import, in a file that outlives a refusal."""

import hashlib
import json
import os
import shlex
from typing import BinaryIO

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.ledger import Ledger
from urcc_hw.batch.results import stored_imports
from urcc_hw.core.errors import InputError
from urcc_hw.importers.ingest import Imported, Source, ingest, with_results

_SET_ASIDE = "refused.jsonl"
_OVERRIDE = "--skip-checks"


def _drop_cut_line(stream: BinaryIO) -> int:
    """Remove a last line that was cut short, which is fetched again, and return the size left."""
    size = stream.seek(0, os.SEEK_END)
    stream.seek(max(size - 1, 0))
    if stream.read() in (b"", b"\n"):
        return size
    stream.seek(0)
    return stream.truncate(stream.read().rfind(b"\n") + 1)


def add_arrivals(ledger: Ledger, lines: str) -> None:
    with ledger.arrivals.open("ab+") as stream:
        _drop_cut_line(stream)
        stream.write(lines.encode())
        stream.flush()
        os.fsync(stream.fileno())


def drawn_circuits(batch: Batch, lines: str) -> list[int]:
    """List the circuits, other than checks, that have results in these lines."""
    names = (json.loads(line)["id"] for line in lines.splitlines())
    return [number for number in map(manifest_of(batch).number_of, names) if number >= 0]


def _is_dealt_with(batch: Batch, content: bytes, source: Source) -> bool:
    """Return whether the user has imported a refused file, or other results for its circuits."""
    digest = hashlib.sha256(content).hexdigest()
    if any(stored.description.sha256 == digest for stored in stored_imports(batch)):
        return True
    try:
        drawn = drawn_circuits(batch, content.decode())
    except (ValueError, KeyError, TypeError):  # The file is damaged, as its refusal says.
        return False
    return bool(drawn and with_results(batch, source)[drawn].all())


def _with_ways_out(batch: Batch, ledger: Ledger, refusal: str) -> InputError:
    cause, _, remedy = refusal.rpartition("; ")
    if _OVERRIDE in remedy:
        refusal = f"{cause}; to store them as they are, pass skip_checks=True"
        if ledger.origin == "device":  # An import would not know a rehearsal's noise model.
            words = ["urcc", "import", str(batch.path), str(ledger.arrivals), _OVERRIDE]
            refusal += f", or run {shlex.join(words)}"
    return InputError(
        f"{refusal}; job {ledger.job} is run again only if you delete {ledger.arrivals.name}"
    )


def store_arrivals(batch: Batch, ledger: Ledger, source: Source) -> Imported:
    imported = Imported(0, 0, 0)
    if not ledger.arrivals.exists():
        return imported
    with ledger.arrivals.open("rb+") as stream:
        size = _drop_cut_line(stream)
    try:
        if size:
            imported = ingest(batch, [ledger.arrivals], source)
    except InputError as error:
        if not _is_dealt_with(batch, content := ledger.arrivals.read_bytes(), source):
            raise _with_ways_out(batch, ledger, str(error)) from None
        with ledger.arrivals.with_name(_SET_ASIDE).open("ab") as aside:
            aside.write(content)
    ledger.arrivals.unlink()
    return imported
