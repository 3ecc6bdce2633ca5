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

    point: int  # which of the problem's times
    group: int
    share: float  # of its time's circuits
    noise_scale: float = 1
    stratum: str = ANY
    probability: float = 1.0  # of that stratum, which is a factor on the cell's mean


def by_group(cells: Mapping[Cell, Item]) -> list[list[Item]]:
    """The items of each time's group's cells, which must stand together."""
    runs = itertools.groupby(cells, lambda cell: (cell.point, cell.noise_scale, cell.group))
    return [[cells[cell] for cell in own] for _, own in runs]


def group_numbers(cells: Sequence[Cell]) -> np.ndarray:
    """For each cell, a number that it has in common with the other strata of its time's group."""
    numbers: dict[tuple, int] = {}
    keys = ((cell.point, cell.noise_scale, cell.group) for cell in cells)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def stratum_shares(cells: Sequence[Cell]) -> np.ndarray:
    """Each cell's share of the circuits of its time's group."""
    shares, owners = np.array([cell.share for cell in cells]), group_numbers(cells)
    return shares / np.bincount(owners, shares)[owners]


def by_time(cells: Sequence[Cell]) -> list[list[int]]:
    """The numbers of each time's cells."""
    numbers: list[list[int]] = [[] for _ in range(1 + max(cell.point for cell in cells))]
    for number, cell in enumerate(cells):
        numbers[cell.point].append(number)
    return numbers


def turns_by_share(shares: Sequence[float], circuits: int) -> np.ndarray:
    """Whose turn each of the first `circuits` circuits is.

    Everyone first gets MIN_CIRCUITS. The rest follow the shares by Sainte-Lague's rule, under
    which a longer sequence starts with the shorter one and every stretch is in proportion.
    """
    fractions = np.array(shares) / sum(shares)
    most = np.ceil(fractions * (circuits + len(shares))).astype(int) + MIN_CIRCUITS
    owners = np.repeat(np.arange(len(shares), dtype=np.int32), most)
    turns = np.arange(len(owners)) - np.repeat(np.cumsum(most) - most, most)
    due = (turns + 0.5) / np.maximum(fractions, 1e-200)[owners]
    due = np.where(turns < MIN_CIRCUITS, turns - MIN_CIRCUITS, due)
    return owners[np.argsort(due, kind="stable")[:circuits]]


def at_scales(cells: Sequence[Cell], scales: Sequence[float]) -> list[Cell]:
    """Each time's cells at every noise scale in turn."""
    return [
        cells[number]._replace(noise_scale=scale, share=cells[number].share / len(scales))
        for own in by_time(cells)
        for scale in scales
        for number in own
    ]


def allocate(cells: Sequence[Cell], circuits: int) -> np.ndarray:
    """Each circuit's cell. The times take turns, and each has `circuits` of them."""
    sequences = []
    for own in by_time(cells):
        plain = [cells[number].share for number in own if cells[number].noise_scale == 1]
        by_scale = np.array(own, np.int32).reshape(-1, len(plain))
        turns = turns_by_share(plain, math.ceil(circuits / len(by_scale)))
        sequences.append(by_scale[:, turns].T.ravel()[:circuits])
    return np.stack(sequences, axis=1).ravel()
