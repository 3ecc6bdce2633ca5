"""What a method's circuits cost in gates, from a few compiled draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import gate_counts
from urcc_hw.compiler.levels import (
    BLOCKS,
    LADDERS,
    MODES,
    NETWORK,
    PHASES,
    ROUTE,
    SWAPS,
    Compiled,
    Compiler,
)
from urcc_hw.core.register import Register
from urcc_hw.devices.layers import Layers, coupled_as
from urcc_hw.devices.layout import Layout
from urcc_hw.frames.frame import Frame
from urcc_hw.gatesets.gate_set import GateCosts
from urcc_hw.measurement.cells import Cell
from urcc_hw.planning.layering import aligned_depths, layers_for
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.sampling.draws import Sampler

# This is far from the seeds that people choose, so no pilot shares its draws with the batch.
PILOT_SEED = 0x5EED_0F_9170_7000
_MOST_CIRCUITS, _EXCERPTS = 200, 8
# Layers are cheap to compile, and their length says nothing of their cost, so none is cut short.
_FEWEST_LAYERED_CIRCUITS, _MOST_LAYERED_BUDGETS = 12, 100
_FEWEST_TIMES = 8  # A pilot covers this many of the times, if there are so many.
_GOLDEN_FRACTION = 0.6180339887
# Past this width a Pauli network is slow, and loses to the layers.
_WIDEST_NETWORK = 24


def passes_for(study: Study, request: Request, frame: Frame, layout: Layout | None) -> list[str]:
    """Return the names of the optional passes that suit a batch's circuits."""
    register = request.register(study.problem)
    sparse = layout is not None and not layout.complete
    far_apart = layout and sparse and (register.ancillas or not layout.couples(study.bonds))
    network = not frame.layered or register.size <= _WIDEST_NETWORK
    # What is rebuilt has new angles, each of which would need a word of its own.
    rebuilt = request.gate_set.exact
    wanted = {
        NETWORK: network,
        LADDERS: sparse and frame.layered and not far_apart,
        SWAPS: far_apart and frame.layered,
        ROUTE: far_apart and frame.layered and not register.ancillas,
        MODES: frame.modes.order,
        BLOCKS: rebuilt,
        PHASES: True,
    }
    return [name for name, used in wanted.items() if used]


def _excerpts(rotations: np.ndarray, size: int) -> np.ndarray:
    """Return stretches from all along a circuit, since the mix of terms changes with time."""
    if size == len(rotations):
        return rotations
    places = np.arange(size)
    return rotations[
        places + (places * _EXCERPTS // size * 2 + 1) * (len(rotations) - size) // (2 * _EXCERPTS)
    ]


class GateSample(NamedTuple):
    """A few compiled draws, and the mean gate counts of the circuits that they stand for."""

    costs: GateCosts
    compiled: Compiled
    groups: np.ndarray
    # [circuit, gates or depth]: the file's count over the compiled one, which may have been cut
    # short, and has two gates where the file may have one rzz.
    stretches: np.ndarray
    layers: Layers  # whose noise would be learned, if the circuits are aligned


class GatePilot:
    """An estimator of gate counts, which compiles a few draws."""

    def __init__(self, study: Study, on_device: bool = True) -> None:
        self._study, self._on_device = study, on_device
        self._compilers: dict[tuple, Compiler] = {}

    def _compiler(
        self, request: Request, frame: Frame, register: Register, layers: Layers | None
    ) -> Compiler:
        study = self._study
        layout = study.layout(register, frame) if self._on_device else None
        layout = coupled_as(layout, layers, register.size)
        passes = passes_for(study, request, frame, layout)
        key = register, frame.modes, bool(layout and not layout.complete), *passes
        if key not in self._compilers:
            self._compilers[key] = Compiler(
                study.problem.initial_state, study.groups, register, layout, passes, frame.modes
            )
        return self._compilers[key]

    def costs(
        self,
        request: Request,
        frame: Frame,
        sampler: Sampler,
        level: int,
        budget: int,
        cells: Sequence[Cell] = (),
    ) -> GateCosts:
        """Estimate a circuit's mean gate counts over all times, as `sample` does."""
        return self.sample(request, frame, sampler, level, budget, cells).costs

    def sample(
        self,
        request: Request,
        frame: Frame,
        sampler: Sampler,
        level: int,
        budget: int,
        cells: Sequence[Cell] = (),
        setting: int | None = None,
    ) -> GateSample:
        """Compile about `budget` rotations, from the draws of one setting or else of all.

        A longer circuit is cut short, and its cost scaled up. The groups and the strata come as in
        `cells`, or else by the grouping's rule and at random.
        """
        register = request.register(self._study.problem)
        settings = np.arange(len(sampler.points)) if setting is None else np.array([setting])
        events = np.mean([point.rotations for point in sampler.points])
        length = (events if setting is None else sampler.lengths[setting]) + register.size
        if frame.layered:
            wanted = min(_FEWEST_LAYERED_CIRCUITS * length, _MOST_LAYERED_BUDGETS * budget)
            budget = max(budget, int(wanted))
        fewest = min(len(settings), _FEWEST_TIMES)
        count = int(np.clip(budget // length, fewest, _MOST_CIRCUITS))
        numbers = np.arange(count)
        points = settings[((numbers + 0.5) / count * len(settings)).astype(np.int64)]
        # The golden ratio spreads the groups evenly, and unrelated to the times.
        spread = (numbers + 0.5) * _GOLDEN_FRACTION % 1
        plain = [Cell(0, group, share) for group, share in enumerate(self._study.rule_shares)]
        by_point = {n: [c for c in cells if c.setting == n] or plain for n in set(points.tolist())}
        running = {n: np.cumsum([cell.share for cell in listed]) for n, listed in by_point.items()}
        picked = [
            by_point[point][np.searchsorted(running[point], place * running[point][-1])]
            for point, place in zip(points.tolist(), spread.tolist(), strict=True)
        ]
        groups = np.array([cell.group for cell in picked])
        draws = sampler.draw(PILOT_SEED, numbers, points, [cell.stratum for cell in picked])
        lengths = np.diff(draws.offsets)
        kept = np.minimum(lengths, budget)
        rotations = [
            _excerpts(draws.rotations[start : start + length], size)
            for start, length, size in zip(draws.offsets, lengths, kept, strict=False)
        ]
        draws = draws._replace(offsets=np.cumsum([0, *kept]), rotations=np.concatenate(rotations))
        layers = layers_for(self._study, request, frame) if self._on_device else None
        compiler = self._compiler(request, frame, register, layers)
        bases = compiler.bases(groups, PILOT_SEED, numbers)
        compiled = compiler.compile(draws, groups, bases, level)
        counts = request.gate_set.counts(compiled.circuits, register.size)
        before, after = gate_counts(compiled.circuits, register.size)[:, [0, 3]], counts[:, [0, 2]]
        stretches = after / np.maximum(before, 1)
        if layers is not None:
            depths, layers = aligned_depths(compiled.circuits, request, layers, register.size)
            # The added layers are all waits, so those grow by more than the depth does.
            slots = register.size * np.array([depths, after[:, 1]]) - 2 * after[:, 0]
            stretches[:, 1] *= np.maximum(slots[0], 1) / np.maximum(slots[1], 1)
            counts[:, 2] = depths
        scale = np.maximum(lengths, 1) / np.maximum(kept, 1)
        costs = GateCosts(*(float(np.mean(scale * column)) for column in counts.T))
        return GateSample(costs, compiled, groups, scale[:, None] * stretches, layers or [])
