"""Choosing the pilot run that a problem's size allows."""

from dataclasses import replace

from urcc_hw.planning.cone_pilot import narrow_cones
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import MAX_PILOT_QUBITS, Pilot, run_pilot, run_wide_pilot
from urcc_hw.sampling.draws import Sampler

# In updates of an amplitude: for each overhead that is tried, and for the one that is chosen.
SEARCH_WORK, FINAL_WORK = 2e8, 1.5e9
_WORK_FOR_A_ROTATION = 8000


class Pilots:
    def __init__(self, study: Study, frames: FrameChoice) -> None:
        self._study, self._frames = study, frames
        self._usual: dict[tuple, Pilot | None] = {}

    def of(self, request: Request, sampler: Sampler, work: float) -> Pilot | None:
        """Run a pilot, or take that of the usual overhead.

        That serves all overheads if it is wide, and so takes seconds, or if the cones are narrow.
        """
        study, key = self._study, (request.method, request.segments)
        narrow = narrow_cones(study, request, sampler)
        if not narrow:
            pilot = run_pilot(study, request, sampler, work, work / _WORK_FOR_A_ROTATION)
            if pilot or (work <= SEARCH_WORK and study.problem.qubits <= MAX_PILOT_QUBITS):
                return pilot
        if key not in self._usual:
            usual = self._frames.sampler(replace(request, overhead=None))
            exact = run_pilot(study, request, usual, FINAL_WORK) if narrow else None
            self._usual[key] = exact or run_wide_pilot(study, request, usual)
        return self._usual[key]
