"""Choosing the pilot run that a problem's size allows."""

import math

from urcc_hw.planning.cone_pilot import cone_sizes
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.piece_pilot import run_piece_pilot
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import Pilot, run_pilot
from urcc_hw.sampling.draws import Sampler

# In updates of an amplitude: for each overhead that is tried, and for the one that is chosen.
SEARCH_WORK, FINAL_WORK = 2e8, 1.5e9
_WORK_FOR_A_ROTATION = 8000
# A pilot serves draws with up to this many times its own flips. Past that it has seen too few.
_MOST_EXTRAPOLATION = 2.5


class Pilots:
    def __init__(self, study: Study, frames: FrameChoice) -> None:
        self._study = study
        self._on_pieces: dict[str, list[Pilot]] = {}

    def of(self, request: Request, sampler: Sampler, work: float) -> Pilot | None:
        """Run a pilot of the whole state, or take one on pieces, which knows local weights too."""

        def whole() -> Pilot | None:
            return run_pilot(self._study, request, sampler, work, work / _WORK_FOR_A_ROTATION)

        if cone_sizes(self._study, request, sampler):
            return self._piece_pilot(request, sampler) or whole()
        return whole() or self._piece_pilot(request, sampler)

    def _piece_pilot(self, request: Request, sampler: Sampler) -> Pilot | None:
        """Take the method's pilot whose weight is nearest, and run another only if none serves."""
        known = self._on_pieces.setdefault(request.method, [])
        wanted = math.log(max(point.weight for point in sampler.points))
        serving = [p for p in known if _MOST_EXTRAPOLATION * math.log(max(p.weights)) >= wanted]
        if serving:
            return min(serving, key=lambda pilot: abs(math.log(max(pilot.weights)) - wanted))
        if pilot := run_piece_pilot(self._study, request, sampler):
            known.append(pilot)
        return pilot
