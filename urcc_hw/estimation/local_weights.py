"""A weight for each term, from only the events in its light cone."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, stored_draws, table_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.parts import FRESH
from urcc_hw.batch.stored_draws import StoredDraws
from urcc_hw.core.choices import UNRESOLVABLE_WEIGHT, WEIGHTS
from urcc_hw.core.errors import InputError, require_choice
from urcc_hw.core.workers import open_workers
from urcc_hw.sampling.patches import Events
from urcc_hw.sampling.table import METHODS
from urcc_hw.sampling.term_cones import TermCones


def _local_parts(manifest: Manifest) -> Iterator[int]:
    for place, part in manifest.numbered_parts.items():
        if part.kind == FRESH and part.draws and manifest.designs[part.design].local:
            yield place


def has_local_weights(manifest: Manifest, weights: str | None) -> bool:
    """Say whether terms are to get weights of their own, or refuse what cannot be done."""
    asked, name = require_choice("weights", weights or "local", WEIGHTS), manifest.options.method
    if weights == "local" and METHODS[name].unbiased and not METHODS[name].local_weights:
        raise InputError(f"{name} has one weight for a circuit; leave out --weights, or use te-pai")
    local = asked == "local" and any(True for _ in _local_parts(manifest))
    largest = max(point.weight for design in manifest.designs for point in design.points)
    if not local and largest > UNRESOLVABLE_WEIGHT:
        remedy = "leave out --weights" if asked == "global" else "restore the batch's parts folder"
        raise InputError(
            f"a whole circuit has the weight {largest:.3g}, which no number of shots can resolve; "
            f"{remedy}"
        )
    return local


def weight_ratios(batch: Batch) -> np.ndarray:
    """Return by [circuit, term of its group] the term's weight over the whole circuit's.

    It is 1 for a circuit that has no record of its events.
    """
    manifest, table = manifest_of(batch), table_of(batch)
    ratios = np.ones(
        (manifest.written, max(len(group.terms) for group in manifest.groups)), order="F"
    )

    @functools.cache
    def cones(group: int) -> TermCones:
        return TermCones(manifest.groups[group].terms, manifest.problem.qubits)

    def fill(stored: StoredDraws, block: tuple[int, Events]) -> None:
        first, events = block
        cells = table.cells[first : first + len(events.offsets) - 1]
        flips = np.diff(np.concatenate([[0], np.cumsum(events.flips)])[events.offsets])
        for number in np.unique(cells).tolist():
            cell, rows = manifest.cells[number], np.flatnonzero(cells == number)
            point = manifest.point_of(cell)
            inside, signs = cones(cell.group).inside(stored.patches(cell.setting), events, rows)
            rate = math.log(point.weight / point.factor_limit) / (point.strength or math.inf)
            signs *= (1 - 2 * (flips[rows, None] & 1)).astype(np.int8)
            ratios[first + rows, : signs.shape[1]] = signs * np.exp(
                rate * (inside - point.strength)
            )

    with open_workers(None, None) as workers:
        for place in _local_parts(manifest):
            stored = stored_draws(batch, place)
            assert stored
            list(workers.local.map(functools.partial(fill, stored), stored.events()))
    return ratios
