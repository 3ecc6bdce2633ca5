"""What a method's circuits cost in gates, from a few compiled draws."""

import numpy as np

from urcc_hw.batch.options import Options
from urcc_hw.compiler.levels import Compiler
from urcc_hw.core.register import Register
from urcc_hw.gatesets.gate_set import GateCosts
from urcc_hw.planning.study import Study
from urcc_hw.sampling.draws import Sampler

# Far from the seeds that people choose, so that no pilot shares its draws with the batch.
PILOT_SEED = 0x5EED_0F_9170_7000
_MOST_CIRCUITS = 200


class GatePilot:
    def __init__(self, study: Study, on_device: bool = True) -> None:
        self._study, self._on_device = study, on_device
        self._compilers: dict[Register, Compiler] = {}

    def _compiler(self, register: Register) -> Compiler:
        if register not in self._compilers:
            study = self._study
            layout = study.layout(register) if self._on_device else None
            self._compilers[register] = Compiler(
                study.problem.initial_state, study.groups, register, layout
            )
        return self._compilers[register]

    def costs(self, options: Options, sampler: Sampler, level: int, budget: int) -> GateCosts:
        """From about `budget` rotations. A longer circuit is cut short, and its cost scaled up."""
        register, shares = options.register(self._study.problem), self._study.own_shares
        length = np.mean([point.rotations for point in sampler.points]) + register.size
        count = int(np.clip(budget // length, min(len(sampler.points), 8), _MOST_CIRCUITS))
        numbers = np.arange(count)
        points = ((numbers + 0.5) / count * len(sampler.points)).astype(np.int64)
        # The golden ratio spreads the groups evenly, and unrelated to the times.
        spread = (numbers + 0.5) * 0.6180339887 % 1
        groups = np.searchsorted(np.cumsum(shares) / shares.sum(), spread)
        draws = sampler.draw(PILOT_SEED, numbers, points)
        lengths = np.diff(draws.offsets)
        kept = np.minimum(lengths, budget)
        rotations = [
            draws.rotations[start : start + size]
            for start, size in zip(draws.offsets, kept, strict=False)
        ]
        draws = draws._replace(offsets=np.cumsum([0, *kept]), rotations=np.concatenate(rotations))
        compiler = self._compiler(register)
        bases = compiler.bases(groups, PILOT_SEED, numbers)
        circuits = compiler.compile(draws, groups, bases, level).circuits
        counts = options.gate_set.counts(circuits, register.size)
        scale = np.maximum(lengths, 1) / np.maximum(kept, 1)
        return GateCosts(*(float(np.mean(scale * column)) for column in counts.T))
