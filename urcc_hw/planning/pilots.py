"""Choosing the pilot run that a problem's size allows."""

import math

from urcc_hw.planning.cone_pilot import cone_sizes
from urcc_hw.planning.piece_pilot import run_piece_pilot
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import Pilot, run_pilot
from urcc_hw.sampling.draws import Sampler

# In updates of an amplitude: for each overhead that is tried, and for the one that is chosen.
SEARCH_WORK, FINAL_WORK = 2e8, 1.5e9
_WORK_FOR_A_ROTATION = 8000
# A pilot serves draws with up to this many times its flips, past which it has seen too few. It
# overstates the variance of far fewer flips, which will do for a search, but not for the end.
_MOST_EXTRAPOLATION = 2.5


class Pilots:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._on_pieces: dict[str, dict[float, Pilot]] = {}  # by method, and log of the weight

    def of(self, request: Request, sampler: Sampler, work: float) -> Pilot | None:
        """Run a pilot of the whole state, or take one on pieces, which knows local weights too."""

        def whole() -> Pilot | None:
            return run_pilot(self._study, request, sampler, work, work / _WORK_FOR_A_ROTATION)

        if cone_sizes(self._study, request, sampler):
            return self._piece_pilot(request, sampler, work <= SEARCH_WORK) or whole()
        return whole() or self._piece_pilot(request, sampler, work <= SEARCH_WORK)

    def _piece_pilot(self, request: Request, sampler: Sampler, rough: bool) -> Pilot | None:
        """Take the method's pilot whose weight is nearest, and run another only if none serves."""
        known = self._on_pieces.setdefault(request.method, {})
        wanted = math.log(max(point.weight for point in sampler.points))
        least, most = wanted / _MOST_EXTRAPOLATION, wanted * _MOST_EXTRAPOLATION
        serving = [each for each in known if least <= each and (rough or each <= most)]
        if serving:
            return known[min(serving, key=lambda each: abs(each - wanted))]
        if pilot := run_piece_pilot(self._study, request, sampler):
            known[wanted] = pilot
        return pilot
