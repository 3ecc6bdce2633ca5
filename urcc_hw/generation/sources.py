"""Where the draws of some circuits come from: a seed, or the batch's record."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, stored_draws, table_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.migration import RELEASES_WITH_TODAYS_DRAWS
from urcc_hw.batch.stored_draws import joined_draws
from urcc_hw.core.errors import InputError
from urcc_hw.core.strata import ANY
from urcc_hw.core.version import __version__
from urcc_hw.problem.model import blocks_of
from urcc_hw.sampling.components import components_of
from urcc_hw.sampling.draws import Draws, Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.region import within
from urcc_hw.sampling.table import METHODS

# Two laws that differ by this much can share cells, at a bias of the same size.
_SAME_LAW = 1e-9


class Assignment(NamedTuple):
    """Some circuits' numbers, their cells, and the numbers of their draws."""

    numbers: np.ndarray
    cells: np.ndarray
    draws: np.ndarray

    @classmethod
    def recorded(cls, batch: Batch, numbers: np.ndarray) -> "Assignment":
        table = table_of(batch)
        return cls(numbers, table.cells[numbers], table.draws[numbers])

    def take(self, rows: slice | np.ndarray) -> "Assignment":
        return Assignment(*(column[rows] for column in self))

    def in_chunks(self, size: int) -> Iterator["Assignment"]:
        return (self.take(slice(n, n + size)) for n in range(0, len(self.numbers), size))

    def first_of_each_draw(self) -> np.ndarray:
        """Return the rows at which the runs of one draw's randomisations begin."""
        return np.flatnonzero(np.diff(self.draws, prepend=-1) | np.diff(self.cells, prepend=-1))


Source = Callable[[Assignment], Draws]


@dataclass
class SeededSource:
    manifest: Manifest
    sampler: Sampler

    def __call__(self, circuits: Assignment) -> Draws:
        manifest = self.manifest
        strata = [manifest.cells[cell].stratum for cell in circuits.cells.tolist()]
        settings = manifest.cell_settings[circuits.cells]
        return self.sampler.draw(manifest.options.seed, circuits.draws, settings, strata)


@dataclass
class RecordedSource:
    """The stored draws of the circuits themselves, or of those that `donors` names for them."""

    batch: Batch
    donors: Callable[[Assignment], np.ndarray] | None = None

    def __call__(self, circuits: Assignment) -> Draws:
        manifest = manifest_of(self.batch)
        donors = self.donors(circuits) if self.donors else circuits.numbers
        columns = donors, manifest.parts_of(donors), manifest.cell_settings[circuits.cells]
        draws = []
        for donor, part, setting in zip(*(column.tolist() for column in columns), strict=True):
            stored = stored_draws(self.batch, part)
            assert stored
            draws.append(stored.draw(donor, setting))
        return joined_draws(draws)


def evolution_for(manifest: Manifest, design: int) -> Evolution:
    problem, chosen = manifest.problem, manifest.designs[design]
    return chosen.frame.evolution(problem, within(components_of(blocks_of(problem)), chosen.region))


def sampler_for(manifest: Manifest, design: int, evolution: Evolution | None = None) -> Sampler:
    """Set up today's sampler for a stored design. See `follows` before trusting it."""
    chosen, evolution = manifest.designs[design], evolution or evolution_for(manifest, design)
    return METHODS[manifest.options.method].sampler(evolution, chosen.overhead, chosen.segments)


def follows(sampler: Sampler, manifest: Manifest, design: int) -> bool:
    """Say whether a sampler draws by the law of a stored design, and so may add to its cells."""
    points = manifest.designs[design].points
    strata = [sampler.strata(setting) for setting in range(len(points))]
    pairs = [
        pair
        for today, stored in zip(sampler.points, points, strict=True)
        for pair in (
            (today.strength, stored.strength),
            (today.segments, stored.segments),
            (today.weight, stored.weight / stored.factor_limit),
        )
    ] + [
        (strata[cell.setting].get(cell.stratum, 0.0), cell.probability)
        for cell in manifest.cells
        if cell.design == design and cell.stratum != ANY
    ]
    return all(math.isclose(*pair, rel_tol=_SAME_LAW, abs_tol=_SAME_LAW) for pair in pairs)


def source_of(batch: Batch, place: int) -> Source | None:
    """Find the draws of the part at this place in the manifest, if they can still be known."""
    manifest = manifest_of(batch)
    part = manifest.parts[place]
    if part.draws:
        return RecordedSource(batch)
    if part.release not in (__version__, *RELEASES_WITH_TODAYS_DRAWS):
        return None
    try:
        sampler = sampler_for(manifest, part.design)
    except InputError:  # Today's residual does not fit.
        return None
    return SeededSource(manifest, sampler) if follows(sampler, manifest, part.design) else None
