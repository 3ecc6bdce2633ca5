"""Whether the default method makes circuits far deeper than they need be."""

from dataclasses import replace
from typing import NamedTuple

from urcc_hw.core.errors import InputError
from urcc_hw.gatesets.gate_set import GateCosts
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.gate_pilot import GatePilot
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study

_SHALLOW, _FAR_DEEPER, _PILOT_ROTATIONS = 30, 2, 4000


class Advice(NamedTuple):
    request: Request
    usual: GateCosts
    other: GateCosts


def shallower_method(study: Study, frames: FrameChoice, request: Request) -> Advice | None:
    """Advise TE-PAI where it is far shallower: it has no bias either, and no ancilla."""
    if (request.method, request.frame, request.segments) != (Request.method, Request.frame, None):
        return None
    pilot, other = GatePilot(study), replace(request, method="te-pai")

    def costs(candidate: Request) -> GateCosts:
        return pilot.costs(
            candidate,
            frames.frame(candidate),
            frames.sampler(candidate),
            candidate.optimize,
            _PILOT_ROTATIONS,
        )

    if (usual := costs(request)).depth < _SHALLOW:
        return None
    try:
        advice = Advice(other, usual, costs(other))
    except InputError:
        return None
    return advice if usual.depth > _FAR_DEEPER * advice.other.depth else None
