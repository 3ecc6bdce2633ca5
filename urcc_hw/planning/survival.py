"""Whether any signal survives the noise, and up to which time it would."""

import math
from collections.abc import Sequence

import numpy as np

from urcc_hw.planning.comparing import Entry
from urcc_hw.planning.noise_cones import DampingForecast
from urcc_hw.planning.sizing import Sizer
from urcc_hw.sampling.draws import DRAWN, Draws, Sampler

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


class _Abridged:
    """A sampler whose circuits are about as long as those for a share of the time would be.

    They are cut at that share. Events go as the square of the time, so those are thinned too.
    """

    def __init__(self, whole: Sampler, share: float) -> None:
        self._whole, self._share = whole, share
        self.points, self.lengths = whole.points, whole.lengths
        self.strata, self.patches = whole.strata, whole.patches

    def draw(
        self, seed: int, circuits: np.ndarray, points: np.ndarray, strata: Sequence[str] = ()
    ) -> Draws:
        draws = self._whole.draw(seed, circuits, points, strata)
        lengths, events = np.diff(draws.offsets), draws.rotations["layer"] == DRAWN
        places = np.arange(len(events)) - np.repeat(draws.offsets[:-1], lengths)
        kept = places < self._share * np.repeat(lengths, lengths)
        kept[events] &= np.random.default_rng(seed).random(events.sum()) < self._share
        offsets = np.concatenate([[0], np.cumsum(kept)])[draws.offsets]
        return draws._replace(offsets=offsets, rotations=draws.rotations[kept])


def longest_time(sizer: Sizer, entry: Entry) -> float | None:
    """Return about the longest time at which a signal survives, or None if none is found.

    A few shorter times are tried, with the row's own circuits cut short.
    """
    request, damping = entry.sizing.request, entry.damping
    bearable = damping.log_readout - math.log(LEAST_DAMPING)
    end = time = entry.row.time
    if bearable <= 0 or not end:
        return None
    loss, power, found = (damping.log_readout - damping.log) / bearable, _FIRST_POWER, []
    for _ in range(_TRIALS):
        earlier = _two_figures(time * (_AIM / loss) ** (1 / power))
        if earlier == time or earlier >= end:
            break
        shorter = _Abridged(sizer.sampler(request), earlier / end)
        damping = sizer.deepest_of(shorter, sizer.frames.frame(request), request).damping
        now = max((math.log(LEAST_DAMPING) + bearable - damping.log) / bearable, 1e-3)
        found += [earlier] if now <= max(_ACCEPTED) else []
        if min(_ACCEPTED) <= now <= max(_ACCEPTED):
            break
        power = float(np.clip(math.log(loss / now) / math.log(time / earlier), *_POWERS))
        time, loss = earlier, now
    return max(found, default=None)
