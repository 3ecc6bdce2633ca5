"""Whether two readings of a problem differ only in their rounding, as two machines' may."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from urcc_hw.problem.block import Block
from urcc_hw.problem.curve import Curve
from urcc_hw.problem.model import Problem, blocks_of, observables_of

_ROUNDING = 1e-11  # relative to the largest coefficient of a sum, or to a curve's integral


def _same_numbers(one: Mapping[Any, float], other: Mapping[Any, float]) -> bool:
    allowed = _ROUNDING * max(map(abs, one.values()), default=0)
    return all(abs(one.get(key, 0) - other.get(key, 0)) <= allowed for key in {*one, *other})


def _same_curve(one: Curve, other: Curve) -> bool:
    edges = np.union1d(one.edges, other.edges)
    series = one.cut_at(edges).series
    size, miss = (
        np.abs(rows).sum(axis=1) @ np.diff(edges)
        for rows in (series, series - other.cut_at(edges).series)
    )
    return bool(miss <= _ROUNDING * size)


def _same_block(one: Block, other: Block) -> bool:
    if one.in_frame != other.in_frame or not _same_numbers(one.terms.terms, other.terms.terms):
        return False
    if isinstance(one.coefficient, Curve) and isinstance(other.coefficient, Curve):
        return _same_curve(one.coefficient, other.coefficient)
    return one.coefficient.to_json() == other.coefficient.to_json()


def same_but_for_preparation(one: Problem, other: Problem) -> bool:
    """Say whether all but the circuits that prepare their states agrees, to rounding."""

    def outline(problem: Problem) -> tuple:
        counts = len(problem.times), len(blocks_of(problem))
        return problem.initial_state, counts, set(problem.parameters), set(observables_of(problem))

    if outline(one) != outline(other):
        return False
    numbers = [
        *zip(one.times, other.times, strict=True),
        *((value, other.parameters[name]) for name, value in one.parameters.items()),
    ]
    return (
        all(math.isclose(first, second, rel_tol=_ROUNDING) for first, second in numbers)
        and all(map(_same_block, blocks_of(one), blocks_of(other)))
        and all(
            _same_numbers(terms.terms, observables_of(other)[name].terms)
            for name, terms in observables_of(one).items()
        )
    )
