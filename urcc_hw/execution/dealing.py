"""Dealing circuits into jobs that keep a route's limits, and that drift hits all alike.

A unit is circuits that stay side by side: the randomisations of a draw, or else a single one.
"""

import bisect
import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECK_NUMBERS, CHECKS
from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.batch.jobs import capacity
from urcc_hw.core.errors import InputError
from urcc_hw.devices.providers import UNLIMITED, Limits
from urcc_hw.execution.sharing import draws_among, gathered, is_randomised, template_key

Unit = list[int]
# Where a template counts as one circuit, this keeps a job's upload to some tens of megabytes.
_MOST_GATES = 10_000_000
_FEWEST_CIRCUITS = 50  # A job has room for so many, however long they are.
_GOLDEN = 0.6180339887


class Packing(NamedTuple):
    """What a route asks of a job."""

    limits: Limits
    by_shots: bool = False  # If so, the circuits that are submitted together have equal shots.
    templates: bool = False  # If so, neighbours with one gate list are sent as one circuit.
    counts_templates: bool = False  # If so, they are also one for the limit on circuits.


def _with_checks(units: list[Unit], job: int) -> list[Unit]:
    """Add the checks: one last, and the others by the job's number, so that a mix-up shows."""
    for check in CHECK_NUMBERS[1:]:
        units.insert(zlib.crc32(f"{job} {check}".encode()) % (len(units) + 1), [check])
    return [*units, [CHECK_NUMBERS[0]]]


def _spread(cells: np.ndarray, turn: int) -> np.ndarray:
    """Order a job's units, which come cell by cell, so that each cell is spread evenly."""
    _, firsts, sizes = np.unique(cells, return_index=True, return_counts=True)
    # Cells of equal size would otherwise always come in the same order.
    offsets = np.repeat((np.arange(len(sizes)) + turn) * _GOLDEN % 1, sizes)
    progress = np.arange(len(cells)) - np.repeat(firsts, sizes) + offsets
    return np.argsort(progress / np.repeat(sizes, sizes))


class Dealer:
    """A load is what circuits take of a job's room: its circuits, its shots and its gates."""

    def __init__(self, batch: Batch, packing: Packing) -> None:
        self._batch, self._packing, self._table = batch, packing, table_of(batch)
        self._manifest, limits = manifest_of(batch), packing.limits
        capacity(limits, batch.shots)
        self._joined = packing.counts_templates and is_randomised(batch)
        gates = self._table.counts[:, :2].sum(axis=1).clip(max=_MOST_GATES // _FEWEST_CIRCUITS)
        self._loads = np.column_stack([np.ones(len(gates), int), self._table.shots, gates])
        room = limits.circuits, limits.total_shots, _MOST_GATES if self._joined else UNLIMITED
        self._room = room - self._loads[-CHECKS:].sum(axis=0)

    def _loads_of(self, units: Sequence[Unit]) -> np.ndarray:
        loads = self._loads[[unit[0] for unit in units]]
        loads[:, self._joined :] *= np.array(list(map(len, units)), int)[:, None]
        return loads

    def _apart(self, numbers: np.ndarray) -> tuple[list[Unit], np.ndarray]:
        """Return the draws among some circuits, and the circuits that learn the noise."""
        learns = self._manifest.learns[numbers]
        return draws_among(self._batch, numbers[~learns]), numbers[learns]

    def objection(self, numbers: Sequence[int]) -> str:
        """Say why a job that was dealt earlier does not suit this route, if it does not."""
        draws, learning = self._apart(np.array([n for n in numbers if n >= 0], int))
        load = self._loads_of(draws).sum(axis=0) + self._loads[learning].sum(axis=0)
        if np.any(load > self._room):
            return "is over these limits"
        shots = self._table.shots[numbers]
        if self._packing.by_shots and np.count_nonzero(np.diff(shots)) >= len(set(shots)):
            return "mixes numbers of shots that this route takes apart"
        return ""

    def _require_shots_allowed(self, shots: int) -> None:
        limits = self._packing.limits
        if not limits.fewest_shots <= shots <= limits.most_shots:
            raise InputError(
                f"{self._batch.path}: the circuits that learn the noise have {shots:,} shots, "
                "which the provider does not allow; run them yourself at its nearest number, and "
                "import the results"
            )

    def _in_units(self, draws: list[Unit], beside: np.ndarray) -> list[Unit]:
        """Cut each draw that no job could hold beside this load into equal pieces."""
        room = self._room - beside
        rows = self._loads[[draw[0] for draw in draws]]
        if np.any(rows.max(axis=0, initial=0) > room):
            raise InputError(
                f"{self._batch.path}: a job cannot hold its {CHECKS} check circuits, one drawn "
                f"circuit, and those that learn the noise, which take {beside[1]:,} shots; raise "
                "the limits"
            )
        most = (room // np.maximum(rows, 1))[:, self._joined :].min(axis=1).tolist()
        units = []
        for draw, size in zip(draws, most, strict=True):
            step = math.ceil(len(draw) / math.ceil(len(draw) / size))
            units += [draw[start : start + step] for start in range(0, len(draw), step)]
        return units

    def _fewest_jobs(self, units: Sequence[Unit], courses: Sequence[Unit]) -> int:
        """Count the jobs that hold every count-th unit, and their share of each course."""
        loads, learned = self._loads_of(units), [self._loads[course] for course in courses]

        def suffice(count: int) -> bool:
            jobs = np.zeros((count, len(self._room)), int)
            np.add.at(jobs, np.arange(len(loads)) % count, loads)
            for course in learned:
                np.add.at(jobs, np.arange(len(course)) * count // len(course), course)
            return bool(np.all(jobs <= self._room))

        total = sum(each.sum(axis=0) for each in (loads, *learned))
        fewest = int(np.max(-(-total // self._room)))
        counts = range(fewest, max(map(len, (loads, *learned))) + 1)
        return fewest if suffice(fewest) else counts[bisect.bisect_left(counts, True, key=suffice)]

    def _ordered(self, units: list[Unit], turn: int, job: int) -> list[int]:
        cells, shots = self._table.cells[[unit[0] for unit in units]], self._table.shots
        units = [units[place] for place in _spread(cells, turn)]
        # The checks have the batch's shots, and so close the job in either case.
        blocks: dict[int, list[Unit]] = {self._batch.shots: []}
        for unit in units:
            block = shots[unit[0]] if self._packing.by_shots else self._batch.shots
            blocks.setdefault(block, []).append(unit)
        last = _with_checks(blocks.pop(self._batch.shots), job)
        return [number for unit in itertools.chain(*blocks.values(), last) for number in unit]

    def deal(self, numbers: np.ndarray, first_job: int) -> Iterator[list[int]]:
        """Deal circuits into jobs, each with the same mix of cells spread evenly along it."""
        if not len(numbers):
            return
        draws, learning = self._apart(numbers)
        # A course is a part's learning circuits. Any stretch of it is a fair mix, unlike a stride.
        parts = self._manifest.parts_of(learning)
        courses = [np.sort(learning[parts == part]).tolist() for part in np.unique(parts)]
        firsts = self._loads[[course[0] for course in courses]]
        for shots in firsts[:, 1].tolist():
            self._require_shots_allowed(shots)
        beside = sum((self._loads[course].max(axis=0) for course in courses), 0 * self._room)
        units = self._in_units(draws, beside)
        by_cell = np.argsort(self._table.cells[[unit[0] for unit in units]], kind="stable")
        units = [units[place] for place in by_cell]
        count = self._fewest_jobs(units, courses)
        key = template_key(self._batch) if self._packing.templates else int
        for turn in range(count):
            lessons = itertools.chain.from_iterable(
                course[-(-turn * len(course) // count) : -(-(turn + 1) * len(course) // count)]
                for course in courses
            )
            if dealt := gathered(lessons, key) + units[turn::count]:
                yield self._ordered(dealt, turn, first_job + turn)
