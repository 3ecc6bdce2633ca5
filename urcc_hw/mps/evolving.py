"""Applying blocks between neighbours to a matrix product state.

A site's tensor is [left bond, bit, right bond]. All but one, the centre, are isometries that point
away from it. A cut is always made at the centre, so the weight that it discards is the state's.
"""

import math
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import allocating, helper, kernel
from urcc_hw.mps.splitting import copy_scaled, multiply, split, transpose

_ROUNDING = 1e-24  # A smaller weight is only rounding.


class Chain(NamedTuple):
    tensors: np.ndarray  # [site, room for its entries]
    bonds: np.ndarray  # [site + 1]: the dimension to the left of each site
    scratch: np.ndarray  # [4, room for a pair's entries]


@allocating
def _nearest_first(lefts: np.ndarray, sites: int) -> np.ndarray:
    """Order the blocks so that the centre has little way to go. Each site keeps its order."""
    heads, following = np.full(sites, -1), np.empty((len(lefts), 2), np.int64)
    for block in range(len(lefts) - 1, -1, -1):
        for side in range(2):
            following[block, side] = heads[lefts[block] + side]
            heads[lefts[block] + side] = block
    order, site = np.empty(len(lefts), np.int64), 0
    for index in range(len(lefts)):
        stride = 0
        while not (0 <= site < sites - 1 and heads[site] == heads[site + 1] >= 0):
            stride += 1
            site += -stride if stride & 1 else stride
        block = heads[site]
        order[index], heads[site], heads[site + 1] = block, following[block, 0], following[block, 1]
    return order


@helper
def _factor(
    chain: Chain,
    rows: int,
    columns: int,
    left: np.ndarray,
    right: np.ndarray,
    rightwards: bool,
    most: int,
    threshold: float,
) -> tuple[int, float]:
    """Write the first scratch matrix as `left` times `right`, of which one takes the centre."""
    matrix, turned = chain.scratch[0], chain.scratch[1]
    basis, shares = chain.scratch[2], chain.scratch[3]
    refinements = 1 if threshold > _ROUNDING or most < min(rows, columns) else 0
    if rightwards:
        transpose(turned, matrix, rows, columns)
        rank, lost = split(turned, columns, rows, basis, shares, most, threshold, refinements)
    else:
        rank, lost = split(matrix, rows, columns, basis, shares, most, threshold, refinements)
    copy_scaled(shares, shares, rank * (columns if rightwards else rows), 1 / math.sqrt(1 - lost))
    transpose(left, basis if rightwards else shares, rank, rows)
    copy_scaled(right, shares if rightwards else basis, rank * columns, 1.0)
    return rank, lost


@helper
def _move_centre(chain: Chain, site: int, goal: int) -> None:
    tensors, bonds, matrix, passed = chain.tensors, chain.bonds, chain.scratch[0], chain.scratch[1]
    while site != goal:
        left, right = bonds[site], bonds[site + 1]
        copy_scaled(matrix, tensors[site], 2 * left * right, 1.0)
        if site < goal:
            rank, _ = _factor(chain, 2 * left, right, tensors[site], passed, True, right, _ROUNDING)
            site += 1
            multiply(matrix, passed, tensors[site], rank, right, 2 * bonds[site + 1])
            bonds[site] = rank
        else:
            rank, _ = _factor(chain, left, 2 * right, passed, tensors[site], False, left, _ROUNDING)
            site -= 1
            multiply(matrix, tensors[site], passed, 2 * bonds[site], left, rank)
            bonds[site + 1] = rank
        copy_scaled(tensors[site], matrix, 2 * bonds[site] * bonds[site + 1], 1.0)


@helper
def _apply_block(
    chain: Chain, site: int, block: np.ndarray, rightwards: bool, most: int, threshold: float
) -> float:
    left, middle, right = chain.bonds[site], chain.bonds[site + 1], chain.bonds[site + 2]
    first, second, joined = chain.tensors[site], chain.tensors[site + 1], chain.scratch[1]
    multiply(joined, first, second, 2 * left, middle, 2 * right)
    for row in range(left):
        start = 4 * right * row
        multiply(chain.scratch[0][start:], block, joined[start:], 4, 4, right)
    rank, lost = _factor(chain, 2 * left, 2 * right, first, second, rightwards, most, threshold)
    chain.bonds[site + 1] = rank
    return lost


@kernel
def evolved(
    starts: np.ndarray, lefts: np.ndarray, blocks: np.ndarray, most: int, threshold: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the tensors and bonds, with the centre on site 0, and all the weight discarded.

    `starts` is [site, bit], `lefts` has each block's first site, and `blocks` is [block, 16].
    """
    sites = len(starts)
    chain = Chain(
        np.empty((sites, 2 * most * most), np.complex128),
        np.full(sites + 1, 1),
        np.empty((4, 4 * most * most), np.complex128),
    )
    for site in range(sites):
        copy_scaled(chain.tensors[site], starts[site], 2, 1.0)
    order, centre, discarded = _nearest_first(lefts, sites), 0, 0.0
    for index in range(len(order)):
        site = lefts[order[index]]
        _move_centre(chain, centre, min(max(centre, site), site + 1))
        rightwards = index + 1 < len(order) and lefts[order[index + 1]] > site
        discarded += _apply_block(
            chain, site, blocks[order[index]], rightwards, most, max(threshold, _ROUNDING)
        )
        centre = site + 1 if rightwards else site
    _move_centre(chain, centre, 0)
    return chain.tensors, chain.bonds, discarded
