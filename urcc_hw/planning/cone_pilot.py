"""How much of what is drawn lies in the terms' light cones, from a few draws."""

import functools
import math
import weakref
from typing import NamedTuple

import numpy as np

from urcc_hw.core.choices import MAX_WEIGHT
from urcc_hw.planning.gate_pilot import PILOT_SEED
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.patches import PatchTable
from urcc_hw.sampling.table import METHODS
from urcc_hw.sampling.term_cones import TermCones

_DRAWS, _FEWEST_DRAWS, _ROTATIONS = 32, 4, 400_000
# Terms whose cones hold more of Lambda than this gain too little from weights of their own, and
# lose what their fluctuations cancel under one weight.
_WORTH_A_WEIGHT = 0.8
# With less than this in every cone, a circuit's count of flips says little about any one term.
_NARROW = 0.5
_COMMON_FLIPS = 1 / 4  # in a circuit
_LARGEST_EXPONENT = 100  # The square of a weight must still be a float.


class ConeSizes(NamedTuple):
    """For one setting and each observable, means over its terms by their coefficients."""

    shares: dict[str, float]  # of Lambda
    weights: dict[str, float]  # the root of the mean square
    flips: float  # in a whole circuit

    @property
    def narrow(self) -> bool:
        """Say whether flips are common, and yet rare in each cone. Strata then do not help."""
        return self.flips > _COMMON_FLIPS and max(self.shares.values()) < _NARROW


def _sizes(
    study: Study, sampler: Sampler, table: PatchTable, cones: list[TermCones], setting: int
) -> ConeSizes:
    affordable = _ROTATIONS // (1 + sum(sampler.lengths) * len(cones))
    numbers = np.arange(int(np.clip(affordable, _FEWEST_DRAWS, _DRAWS)))
    events = table.events_of(sampler.draw(PILOT_SEED, numbers, np.full(len(numbers), setting)))
    point, sums = sampler.points[setting], dict[str, np.ndarray]()
    for group, cone in zip(study.groups, cones, strict=True):
        inside = cone.inside(table.by_setting[setting], events, numbers)[0]
        shares = inside / point.strength if point.strength else np.ones(inside.shape)
        # The law of a normal exponent shows the tail that a few draws miss.
        whole = math.log(point.weight)
        exponents = whole * shares.mean(axis=0) + whole**2 * shares.var(axis=0)
        squares = np.exp(2 * np.clip(exponents, 0, min(whole, _LARGEST_EXPONENT)))
        means = np.array([shares.mean(axis=0), squares, np.ones(len(squares))])
        for name, (columns, coefficients) in group.term_columns.items():
            sums[name] = sums.get(name, 0) + means[:, columns] @ np.abs(coefficients)
    # Rounding keeps what is stored short, and the same on most machines.
    return ConeSizes(
        {name: round(float(share / norm), 6) for name, (share, _, norm) in sums.items()},
        {
            name: float(f"{math.sqrt(square / norm):.6g}")
            for name, (_, square, norm) in sums.items()
        },
        math.log(point.weight) / 2,
    )


_known = weakref.WeakKeyDictionary[Sampler, tuple[Study, list[ConeSizes] | None]]()


def cone_sizes(study: Study, request: Request, sampler: Sampler) -> list[ConeSizes] | None:
    """Return each setting's cones, or None unless some observable gains from local weights."""
    if not METHODS[request.method].local_weights or not (table := sampler.patches()):
        return None
    if sampler not in _known or _known[sampler][0] is not study:
        cones = [TermCones(group.terms, study.problem.qubits) for group in study.groups]
        of = functools.cache(functools.partial(_sizes, study, sampler, table, cones))
        # Cones grow with the time, so the first at which anything is drawn has the narrowest.
        points = sampler.points
        first = min(range(len(points)), key=lambda n: (not points[n].strength, points[n].time))
        gains = min(of(first).shares.values()) < _WORTH_A_WEIGHT
        _known[sampler] = study, list(map(of, range(len(points)))) if gains else None
    return _known[sampler][1]


def narrow_cones(study: Study, request: Request, sampler: Sampler) -> dict[int, ConeSizes]:
    """Return the cones of the settings at which they are narrow."""
    sizes = cone_sizes(study, request, sampler) or []
    return {setting: each for setting, each in enumerate(sizes) if each.narrow}


def typical_weights(study: Study, request: Request, sampler: Sampler) -> np.ndarray:
    """Return by [setting, observable] the terms' local weight, or else the whole circuit's."""
    names = observables_of(study.problem)
    if sizes := cone_sizes(study, request, sampler):
        weights = [[each.weights.get(name, 1.0) for name in names] for each in sizes]
    else:
        weights = [[point.weight] * len(names) for point in sampler.points]
    return np.minimum(weights, MAX_WEIGHT)
