"""Batches with one seed share their random numbers, so their errors are correlated.

That is pointed out where they meet: side by side in a folder, in one program, or in one plot.
"""

import itertools
import logging
import re
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from urcc_hw.batch.folder import MANIFEST
from urcc_hw.batch.manifest import Manifest
from urcc_hw.sampling.table import METHODS

_log = logging.getLogger(__name__)
_MOST_NEIGHBOURS, _HEAD = 200, 4000
_ID_AND_SEED = re.compile(r'"batch_id": "(\w+)".*?"seed": (\d+),.*?"method": "([\w-]+)"', re.DOTALL)

# By seed: the folder and the name of the first batch that was met; and whether that has been said.
_Met = dict[int, tuple[str, str, bool]]
_in_this_program: _Met = {}
_in_plots: WeakKeyDictionary[Any, _Met] = WeakKeyDictionary()


def _message(one: object, other: object, seed: int) -> str:
    return (
        f"{one} and {other} both have the seed {seed}, so their errors are correlated; give each "
        "its own --seed before you average, subtract or fit their results"
    )


def note_neighbours(manifest: Manifest, folder: Path) -> None:
    others = itertools.islice(folder.resolve().parent.glob(f"*/{MANIFEST}"), _MOST_NEIGHBOURS)
    for path in others if METHODS[manifest.options.method].random else ():
        try:
            with path.open(errors="replace") as stream:
                found = _ID_AND_SEED.search(stream.read(_HEAD))
        except OSError:  # someone else's
            continue
        if not found or path.parent == folder.resolve() or found[2] != str(manifest.options.seed):
            continue
        if found[3] in METHODS and METHODS[found[3]].random:
            _log.warning("%s", _message(folder, folder.parent / path.parent.name, int(found[2])))
            return


def note_meeting(manifest: Manifest, folder: Path, axes: Any = None) -> None:
    """Warn, once for each seed, when a second batch is estimated or drawn on the same `axes`."""
    if not METHODS[manifest.options.method].random:
        return
    met = _in_this_program if axes is None else _in_plots.setdefault(axes, {})
    seed, name = manifest.options.seed, f"batch {manifest.batch_id} of {manifest.problem.name}"
    place, other, said = met.setdefault(seed, (str(folder.resolve()), name, False))
    if place != str(folder.resolve()) and not said:
        met[seed] = place, other, True
        _log.warning("%s", _message(name, other, seed))
