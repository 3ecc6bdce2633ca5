"""Whether the default method makes circuits far deeper than they need be."""

from dataclasses import replace
from typing import NamedTuple

from urcc_hw.batch.options import Options
from urcc_hw.core.errors import InputError
from urcc_hw.gatesets.gate_set import GateCosts
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.gate_pilot import GatePilot
from urcc_hw.planning.study import Study

_SHALLOW, _FAR_DEEPER, _PILOT_ROTATIONS = 30, 2, 4000


class Advice(NamedTuple):
    options: Options
    own: GateCosts
    other: GateCosts


def shallower_method(study: Study, frames: FrameChoice, options: Options) -> Advice | None:
    """TE-PAI has no bias either, and no ancilla that every event must wait for."""
    if (options.method, options.frame, options.segments) != (Options.method, Options.frame, None):
        return None
    pilot, other = GatePilot(study), replace(options, method="te-pai")

    def costs(own: Options) -> GateCosts:
        return pilot.costs(
            own, frames.frame(own), frames.sampler(own), own.optimize, _PILOT_ROTATIONS
        )

    if (usual := costs(options)).depth < _SHALLOW:
        return None
    try:
        advice = Advice(other, usual, costs(other))
    except InputError:
        return None
    return advice if usual.depth > _FAR_DEEPER * advice.other.depth else None
