"""A batch's cells: which groups have the classes of draws apart."""

from collections.abc import Mapping

from urcc_hw.batch.options import Options
from urcc_hw.core.draw_classes import ANY, CONTENTS
from urcc_hw.measurement.cells import MIN_CIRCUITS, Cell, by_time
from urcc_hw.planning.study import Study
from urcc_hw.sampling.draws import Sampler

# A group gets classes if it has this much of an observable's 1-norm. The first that the circuits
# suffice for is taken. Smaller groups are many, so that between them they meet the rare draws.
_SHARES_WITH_CLASSES = (0.02, 0.3)


def _cells(sampler: Sampler, split: list[bool]) -> list[Cell]:
    cells = []
    for point in range(len(sampler.points)):
        classes = sampler.classes(point) if any(split) else {}
        for group, apart in enumerate(split):
            own = classes if apart else {ANY: 1.0}
            cells += [Cell(point, group, 0.0, 1, name, chance) for name, chance in own.items()]
    return cells


def cells_of(study: Study, options: Options, sampler: Sampler) -> list[Cell]:
    """With no shares yet."""
    for least in _SHARES_WITH_CLASSES if options.allotment == "variance" else ():
        cells = _cells(sampler, (study.largest_shares >= least).tolist())
        needed = len(options.scales) * MIN_CIRCUITS * max(map(len, by_time(cells)))
        if needed <= (options.circuits or needed):
            return cells
    return _cells(sampler, [False] * len(study.groups))


def draws_by_class(chances: Mapping[str, float], draws: int, random: bool) -> dict[str, int]:
    """A pilot's: half by the classes' chances, and half evenly. Of identical draws, one will do."""
    varied = {name: p for name, p in chances.items() if random and CONTENTS[name].events}
    shares = {name: p / sum(varied.values()) + 1 / len(varied) for name, p in varied.items()}
    return {name: max(round(draws * shares.get(name, 0) / 2), 1) for name in chances}
