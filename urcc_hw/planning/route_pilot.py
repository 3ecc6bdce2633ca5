"""Whether one route of the formula serves a batch as well as a search in each circuit."""

from collections.abc import Sequence

import numpy as np

from urcc_hw.compiler.levels import BLOCKS, MODES, PHASES, ROUTE, SWAPS, Compiler
from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.devices.layout import Layout
from urcc_hw.planning.gate_pilot import PILOT_SEED
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.sampling.draws import Sampler

_DRAWS = 8
# A search in each circuit can follow its events and its light cone, but takes many times as long.
_WORTH_A_SEARCH = 0.97


def with_best_routing(
    passes: Sequence[str], study: Study, request: Request, layout: Layout | None, sampler: Sampler
) -> tuple[str, ...]:
    """Return the passes, less the shared route if that clearly costs gates at the deepest time."""
    if ROUTE not in passes or MODES in passes:
        return tuple(passes)
    register, numbers = request.register(study.problem), np.arange(_DRAWS)
    draws = sampler.draw(PILOT_SEED, numbers, np.full(_DRAWS, np.argmax(sampler.lengths)))
    groups = np.full(_DRAWS, np.argmax(study.rule_shares))

    def gates(way: str) -> float:
        names = {way, BLOCKS, PHASES}.intersection(passes)
        compiler = Compiler(study.problem.initial_state, study.groups, register, layout, [*names])
        bases = compiler.bases(groups, PILOT_SEED, numbers)
        circuits = compiler.compile(draws, groups, bases, MAX_LEVEL).circuits
        return float(request.gate_set.counts(circuits, register.size)[:, 0].sum())

    searches = gates(SWAPS) < _WORTH_A_SEARCH * gates(ROUTE)
    return tuple(name for name in passes if not (searches and name == ROUTE))
