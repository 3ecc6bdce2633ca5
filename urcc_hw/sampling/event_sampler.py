"""The sampler behind every random method."""

from collections.abc import Sequence

import numpy as np

from urcc_hw.core.register import Register
from urcc_hw.sampling.draws import Draws, TimePoint
from urcc_hw.sampling.events import EventLaw, event_process
from urcc_hw.sampling.evolution import Evolution


class EventSampler:
    def __init__(
        self,
        evolution: Evolution,
        points: Sequence[TimePoint],
        laws: Sequence[EventLaw],
        register: type[Register] = Register,
    ) -> None:
        self.points, self._evolution = list(points), evolution
        self.lengths = [evolution.length(n, point.rotations) for n, point in enumerate(points)]
        if evolution.steps:  # the formula, and not the events, is then most of a circuit
            self.points = [
                p._replace(rotations=n) for p, n in zip(points, self.lengths, strict=True)
            ]
        self._draw = evolution.drawer(event_process(points, laws, register.branches))

    def draw(self, seed: int, circuits: np.ndarray, points: np.ndarray) -> Draws:
        return self._evolution.complete(self._draw(seed, circuits, points), points)
