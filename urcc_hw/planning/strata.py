"""A batch's cells: which groups have the strata of draws apart."""

import math
from collections.abc import Container, Mapping

from urcc_hw.core.strata import ANY, CONTENTS
from urcc_hw.measurement.cells import MIN_CIRCUITS, Cell, by_setting
from urcc_hw.planning.cone_pilot import narrow_cones
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.sampling.draws import Sampler

# A group gets strata if it has this much of an observable's 1-norm. The first that the circuits
# suffice for is taken. Smaller groups are many, so that between them they meet the rare draws.
_SHARES_WITH_STRATA = (0.02, 0.3)
_CIRCUITS_FOR_EACH_ADDED = 3  # The rare strata's minimums then leave enough to allocate.


def _cells(sampler: Sampler, split: list[bool], narrow: Container[int] = ()) -> list[Cell]:
    cells = []
    for point in range(len(sampler.points)):
        strata = sampler.strata(point) if any(split) and point not in narrow else {ANY: 1.0}
        for group, apart in enumerate(split):
            drawn_from = strata if apart else {ANY: 1.0}
            cells += [
                Cell(point, group, 0.0, 1, name, probability)
                for name, probability in drawn_from.items()
            ]
    return cells


def circuits_for(cells: list[Cell], groups: int) -> int:
    """Return the fewest circuits, for each time and noise scale, that these cells are made for."""
    count = max(map(len, by_setting(cells)))
    return MIN_CIRCUITS * max(count, _CIRCUITS_FOR_EACH_ADDED * (count - groups))


def cells_of(study: Study, request: Request, sampler: Sampler) -> list[Cell]:
    """List a batch's cells, with strata where the circuits suffice, and with no shares yet."""
    narrow = narrow_cones(study, request, sampler)
    # Inserted Paulis vary alike in all strata, and a rare one would see too few of them.
    stratified = request.allotment == "variance" and not request.cancel_noise
    for least in _SHARES_WITH_STRATA if stratified else ():
        cells = _cells(sampler, (study.largest_shares >= least).tolist(), narrow)
        if request.circuits_of_a_draw * circuits_for(cells, len(study.groups)) <= (
            request.circuits or math.inf
        ):
            return cells
    return _cells(sampler, [False] * len(study.groups))


def draws_by_stratum(
    probabilities: Mapping[str, float], draws: int, random: bool
) -> dict[str, int]:
    """Share a pilot's draws among the strata, half by their probabilities and half evenly.

    A stratum whose draws are all identical gets one.
    """
    varied = {name: p for name, p in probabilities.items() if random and CONTENTS[name].events}
    shares = {name: p / sum(varied.values()) + 1 / len(varied) for name, p in varied.items()}
    return {name: max(round(draws * shares.get(name, 0) / 2), 1) for name in probabilities}
