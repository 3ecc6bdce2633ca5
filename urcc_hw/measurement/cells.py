"""Cells, and which of them each circuit belongs to."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from urcc_hw.core.strata import ANY

Item = TypeVar("Item")

# A sample variance needs two circuits.
MIN_CIRCUITS = 2


class Cell(NamedTuple):
    """Circuits that are independent draws of one law. An estimate is a sum of cells' means."""

    setting: int
    group: int
    share: float  # of the circuits that its design has for its setting
    noise_scale: float = 1
    stratum: str = ANY
    probability: float = 1.0  # of that stratum, which is a factor on the cell's mean
    design: int = 0


def by_group(cells: Mapping[Cell, Item]) -> list[list[Item]]:
    """Gather the items of the cells that measure one group, which must stand together."""
    runs = itertools.groupby(cells, lambda cell: (cell.setting, cell.noise_scale, cell.group))
    return [[cells[cell] for cell in run] for _, run in runs]


def group_numbers(cells: Sequence[Cell]) -> np.ndarray:
    """Number the cells so that those which differ only in their stratum share a number."""
    numbers: dict[tuple, int] = {}
    keys = ((cell.design, cell.setting, cell.noise_scale, cell.group) for cell in cells)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def stratum_shares(cells: Sequence[Cell]) -> np.ndarray:
    """Return each cell's share of the circuits that it and its fellow strata have."""
    shares, owners = np.array([cell.share for cell in cells]), group_numbers(cells)
    return shares / np.bincount(owners, shares)[owners]


def by_setting(cells: Sequence[Cell], design: int = 0) -> list[list[int]]:
    """List the numbers of a design's cells for each setting."""
    numbers: list[list[int]] = [[] for _ in range(1 + max(cell.setting for cell in cells))]
    for number, cell in enumerate(cells):
        if cell.design == design:
            numbers[cell.setting].append(number)
    return numbers


def turns_by_share(shares: Sequence[float], circuits: int, in_pairs: bool = False) -> np.ndarray:
    """Say whose turn each of the first `circuits` circuits is.

    Everyone first gets MIN_CIRCUITS: in rounds, or `in_pairs` from the largest share down. The
    rest follow the shares by Sainte-Lague's rule, under which a longer sequence starts with the
    shorter one and every stretch is in proportion.
    """
    fractions = np.array(shares) / sum(shares)
    most = np.ceil(fractions * (circuits + len(shares))).astype(int) + MIN_CIRCUITS
    owners = np.repeat(np.arange(len(shares), dtype=np.int32), most)
    turns = np.arange(len(owners)) - np.repeat(np.cumsum(most) - most, most)
    due = (turns + 0.5) / np.maximum(fractions, 1e-200)[owners]
    first = -fractions[owners] if in_pairs else turns - MIN_CIRCUITS
    due = np.where(turns < MIN_CIRCUITS, first, due)
    return owners[np.argsort(due, kind="stable")[:circuits]]


def at_scales(cells: Sequence[Cell], scales: Sequence[float]) -> list[Cell]:
    """Repeat each setting's cells at every noise scale in turn."""
    return [
        cells[number]._replace(noise_scale=scale, share=cells[number].share / len(scales))
        for numbers in by_setting(cells)
        for scale in scales
        for number in numbers
    ]


def allocate(
    cells: Sequence[Cell], design: int, circuits: int, randomisations: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cell and the draw of a design's first `circuits` circuits for each setting.

    The settings take turns, with all of a draw's randomisations at a time. A setting's draws take
    the noise scales in turn, and share the number of the first. No two designs share a draw.
    """
    circuits //= randomisations
    settings, sequences = by_setting(cells, design), []
    for numbers in settings:
        unfolded = [cells[number].share for number in numbers if cells[number].noise_scale == 1]
        by_scale = np.array(numbers, np.int32).reshape(-1, len(unfolded))
        # A later design may get too few circuits for all its groups, and a lone one is of no use.
        turns = turns_by_share(unfolded, math.ceil(circuits / len(by_scale)), in_pairs=design > 0)
        sequences.append(by_scale[:, turns].T.ravel()[:circuits])
    places = np.arange(circuits * len(settings))
    draws = places - places // len(settings) % len(by_scale) * len(settings)
    owners = np.stack(sequences, axis=1).ravel()
    return owners.repeat(randomisations), draws.repeat(randomisations) + (design << 32)
