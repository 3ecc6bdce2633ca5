"""`urcc import`."""

import os
import tempfile
from pathlib import Path
from typing import Any

from urcc_hw.batch.folder import Batch
from urcc_hw.core.choices import FORMATS, ORIGINS
from urcc_hw.core.errors import InputError, require_choice, require_integer
from urcc_hw.core.progress import busy
from urcc_hw.core.text_files import PathLike
from urcc_hw.importers.ingest import Imported, Source, ingest, write_live

UNKNOWN_NOISE = "that of another simulator"


@busy("importing")
def import_(
    directory: PathLike,
    results: Any,
    *,
    format: str | None = None,
    job: int | None = None,
    skip_checks: bool = False,
    origin: str | None = None,
    run: str | None = None,
) -> Imported:
    """Store measured results in their batch.

    They are matched to circuits by id where they have one, and else by their position in a job.
    They may come in any order and over many imports. New shots of a circuit add to its earlier
    ones, and results that are already stored are not counted again.

    Args:
        directory: The batch folder.
        results: A file or folder, or a list of them; or a result object of Qiskit, Cirq, Braket
            or pytket, or a list of those. If any part is refused, nothing is stored.
        format: Needed where the results do not reveal it, as bare counts do not: "jsonl",
            "qiskit", "ibm", "cirq", "braket", "pytket", "quantinuum", "ionq", "iqm", "csv" (c[0]
            first) or "csv-qiskit" (c[0] last).
        job: The job whose order the results have, or 0 for that of the shot manifest. Needed
            where neither the file's name nor its length tells.
        skip_checks: Store the results even if their check circuits came out wrong.
        origin: "device", the default, or "simulation" for a rehearsal. The two are never mixed.
        run: A name for this run. Results under different names always add up, however alike.

    Raises:
        InputError: If the results are malformed, fail their checks, or are another batch's.

    Example:
        >>> import cirq
        >>> batch = urcc_hw.generate("h2", circuits=30, shots=10)
        >>> results = [cirq.sample(batch.circuit(id), repetitions=10) for id in batch.ids]
        >>> urcc_hw.import_(batch, results, origin="simulation").shots
        300
    """
    source = Source(
        None if format is None else require_choice("format", format, FORMATS),
        job=None if job is None else require_integer("job", job, 0, 10**9),
        vet=not skip_checks,
        origin=origin and require_choice("origin", origin, ORIGINS),
        noise=UNKNOWN_NOISE if origin == "simulation" else "",
        run=None if run is None else str(run),
    )
    batch = Batch(directory)
    listed = (
        list(results)
        if isinstance(results, list | tuple) or hasattr(results, "__next__")
        else [results]
    )
    if not listed:
        raise InputError("no results were given; name at least one file")
    if all(isinstance(item, str | os.PathLike) for item in listed):
        return ingest(batch, [Path(item) for item in listed], source)
    with tempfile.TemporaryDirectory(prefix="urcc-") as scratch:
        path = Path(scratch, "result.jsonl")
        with path.open("w", newline="\n") as stream:
            write_live(batch, listed, source, stream)
        try:
            return ingest(batch, [path], source._replace(format="jsonl", scratch=True))
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the result")) from None
