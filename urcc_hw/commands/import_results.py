"""`urcc import`."""

import os
from collections.abc import Iterable
from pathlib import Path

from urcc_hw.batch.folder import Batch
from urcc_hw.core.errors import InputError, require_choice
from urcc_hw.core.text_files import PathLike
from urcc_hw.importers.formats import READERS
from urcc_hw.importers.ingest import Imported, ingest


def import_(
    directory: PathLike, files: PathLike | Iterable[PathLike], *, format: str | None = None
) -> Imported:
    """Store measured results in their batch, matched to the circuits by id.

    Results may come in any order and over many imports. New shots of a circuit add to its
    earlier ones, and results that are already stored are not counted again.

    Args:
        directory: The batch folder.
        files: One result file or several. If one is refused, none is stored.
        format: "jsonl" (c[0] first) or "qiskit" (c[0] last). It may be left out where the file
            reveals it.

    Raises:
        InputError: If a file is malformed, or belongs to another batch.
    """
    if format is not None:
        require_choice("format", format, READERS)
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not paths:
        raise InputError("no result files were given; name at least one")
    return ingest(Batch(directory), paths, format, "device")
