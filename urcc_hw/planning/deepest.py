"""The circuits of a batch's deepest time, which decide whether a device can run it."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from urcc_hw.devices.layers import Layers
from urcc_hw.frames.frame import Frame
from urcc_hw.gatesets.gate_set import GateCosts
from urcc_hw.measurement.cells import Cell
from urcc_hw.planning.chip import Chip, NoiseSources
from urcc_hw.planning.gate_pilot import GatePilot
from urcc_hw.planning.noise_cones import DampingForecast, forecast_damping
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.sampling.draws import Sampler


class Deepest(NamedTuple):
    setting: int
    gates: GateCosts
    damping: DampingForecast
    chip: Chip
    layers: Layers

    def scaled(self, factor: float) -> "Deepest":
        gates = GateCosts(*(factor * count for count in self.gates))
        return self._replace(gates=gates, damping=self.damping.scaled(factor))

    def mean_gates(self, sampler: Sampler) -> GateCosts:
        """Estimate the mean over all times from the lengths of their draws."""
        longest = sampler.lengths[self.setting]
        return self.scaled(fmean(sampler.lengths) / longest if longest else 1).gates


class DepthPilot:
    """An estimator of the deepest time's gates, and of what noise leaves of the observables."""

    def __init__(self, study: Study, noise: NoiseSources, errors: dict[str, float]) -> None:
        """Follow the observables that have a finite error."""
        self._study, self._noise, self.gate_pilot = study, noise, GatePilot(study)
        self._wanted = {name for name, error in errors.items() if error < math.inf}

    def deepest(
        self,
        request: Request,
        frame: Frame,
        sampler: Sampler,
        level: int,
        budget: int,
        cells: Sequence[Cell] = (),
    ) -> Deepest:
        """Compile about `budget` rotations of the time with the longest draws."""
        study, points = self._study, sampler.points
        setting = max(range(len(points)), key=lambda n: (sampler.lengths[n], points[n].time))
        sample = self.gate_pilot.sample(request, frame, sampler, level, budget, cells, setting)
        register = request.register(study.problem)
        chip = self._noise.chip(study.layout(register, frame), register.size)
        if request.cancel_noise and self._noise.idle_error is None:
            chip = chip.with_twirled_waits()
        damping = forecast_damping(sample, study.groups, register, chip, self._wanted)
        return Deepest(setting, sample.costs, damping, chip, sample.layers)
