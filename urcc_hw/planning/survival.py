"""Whether any signal survives the noise, and up to which time it would."""

import math
from dataclasses import replace

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.planning.comparing import Entry
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.noise_cones import DampingForecast
from urcc_hw.planning.one_time import OneTimeStudy
from urcc_hw.planning.sizing import Sizer

# Undoing this takes 10,000 times the shots, and a model of the noise that no device keeps to.
LEAST_DAMPING = 0.01
# Of the loss that may be borne, what a time is to have and what is accepted. The rest is left for
# the other choices of a plan at that time.
_AIM, _ACCEPTED = 0.85, (0.7, 0.92)
_TRIALS = 4
# The loss goes as a power of the time: 1 from the steps, and more while the cone still widens.
_FIRST_POWER, _POWERS = 2.0, (1.0, 4.0)


def survives(damping: DampingForecast) -> bool:
    return damping.log >= math.log(LEAST_DAMPING)


def _two_figures(time: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    return float(f"{math.floor(time / unit) * unit:.2g}")


def longest_time(sizer: Sizer, entry: Entry, fixed: bool) -> float | None:
    """Return about the longest time at which a signal survives, or None if none is found.

    A few shorter times are tried at the same overhead, with gates alone and no pilot of the
    variance. Segments shrink with the time, unless the user has `fixed` them.
    """
    request, damping = entry.sizing.request, entry.damping
    segments = None if fixed else request.segments
    bearable = damping.log_readout - math.log(LEAST_DAMPING)
    end = time = entry.row.time
    if bearable <= 0 or not end:
        return None
    loss, power, found = (damping.log_readout - damping.log) / bearable, _FIRST_POWER, []
    for _ in range(_TRIALS):
        earlier = _two_figures(time * (_AIM / loss) ** (1 / power))
        if earlier == time or earlier >= end:
            break
        if segments:
            request = replace(request, segments=math.ceil(segments * earlier / end))
        study = OneTimeStudy(sizer.study, earlier)
        try:
            damping = sizer.for_study(study, FrameChoice(study)).deepest(request).damping
        except InputError:
            break
        now = max((math.log(LEAST_DAMPING) + bearable - damping.log) / bearable, 1e-3)
        found += [earlier] if now <= max(_ACCEPTED) else []
        if min(_ACCEPTED) <= now <= max(_ACCEPTED):
            break
        power = float(np.clip(math.log(loss / now) / math.log(time / earlier), *_POWERS))
        time, loss = earlier, now
    return max(found, default=None)
