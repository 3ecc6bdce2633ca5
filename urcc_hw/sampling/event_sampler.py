"""The sampler behind every random method."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from urcc_hw.core.register import Register
from urcc_hw.core.strata import ANY
from urcc_hw.sampling.draws import Draws, TimePoint
from urcc_hw.sampling.events import EventLaw, event_process
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.patches import PatchTable
from urcc_hw.sampling.stratified import Outlines, StratumLaw, draw_outlines, stratum_table


class EventSampler:
    """A sampler that follows an `EventLaw` for each time. `split` gives a time's strata, if any."""

    def __init__(
        self,
        evolution: Evolution,
        points: Sequence[TimePoint],
        laws: Sequence[EventLaw],
        register: type[Register] = Register,
        split: Callable[[TimePoint, EventLaw], dict[str, StratumLaw]] = lambda *_: {},
    ) -> None:
        self.points, self._evolution = list(points), evolution
        self.lengths = [evolution.length(n, point.rotations) for n, point in enumerate(points)]
        if evolution.steps:  # The formula, and not the events, is then most of a circuit.
            self.points = [
                p._replace(rotations=n) for p, n in zip(points, self.lengths, strict=True)
            ]
        self._draw = evolution.drawer(event_process(points, laws, register.branches))
        self._slots = np.array([point.segments for point in points]) * len(register.branches)
        self._laws = functools.lru_cache(1000)(
            lambda n: split(points[n], laws[n]) if points[n].segments else {}
        )
        self._table = functools.lru_cache(4000)(lambda n, name: stratum_table(self._laws(n)[name]))

    def strata(self, point: int) -> dict[str, float]:
        probabilities = {
            name: law.probability for name, law in self._laws(point).items() if law.probability > 0
        }
        return probabilities or {ANY: 1.0}

    def patches(self) -> PatchTable | None:
        return self._evolution.patches

    def _outlines(
        self, seed: int, circuits: np.ndarray, points: np.ndarray, strata: Sequence[str]
    ) -> Outlines:
        pairs = list(zip(points.tolist(), strata, strict=False))
        wanted = dict.fromkeys(pair for pair in pairs if pair[1] != ANY)
        if not wanted:
            return Outlines(np.zeros(len(circuits) + 1, np.int64), *np.zeros((2, 0), np.int64))
        numbering = {pair: row for row, pair in enumerate(wanted)}
        rows = np.array([numbering.get(pair, -1) for pair in pairs])
        first = np.concatenate([[0], np.cumsum(self._slots[points] * (rows >= 0))])
        tables = np.array([self._table(*pair) for pair in wanted])
        return draw_outlines(tables, rows, first, seed, circuits)

    def draw(
        self, seed: int, circuits: np.ndarray, points: np.ndarray, strata: Sequence[str] = ()
    ) -> Draws:
        outlines = self._outlines(seed, circuits, points, strata)
        return self._evolution.complete(self._draw(outlines, seed, circuits, points), points)
