"""Choosing an overhead from trials in one frame, since each other frame would need a search."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from urcc_hw.core.choices import DEFAULT_OVERHEAD, MAX_LOCAL_OVERHEAD
from urcc_hw.core.errors import InputError

_OVERHEADS = (1.5, 1.25, 1.1), (3.0, 5.0, 10.0)
# Where cones are narrow, a term's own weight is raised through these instead. Past the last, its
# tail would be too heavy for an interval from a few circuits.
_LOCAL_WEIGHTS = (1.3, 1.6)
_NEAR_WEIGHT = 0.8  # of the logarithm of the local weight that was predicted
CLEARLY_MORE = 0.2  # in the logarithm of a cost


class Trial(NamedTuple):
    overhead: float
    log_cost: float
    simulated: bool
    local_weight: float | None
    gates: float
    log_damping: float

    def with_gates(self, gates: float) -> float:
        """Return the logarithm of the cost, if the circuits turn out to have so many gates."""
        return self.log_cost - 2 * self.log_damping * ((gates + 1) / (self.gates + 1) - 1)


class RealFrame(NamedTuple):
    """What an overhead gives in the frame that is chosen for it."""

    gates: float = math.inf
    local_weight: float | None = None


def _rank(trial: Trial) -> tuple[bool, float]:
    """Rank trials by cost, the simulated ones first, since a bound is not comparable."""
    return not trial.simulated, trial.log_cost


def gain_from_new_steps(in_same_frame: float, overhead: float, usual: float) -> float:
    """Predict the factor on a trial's gates once the steps are chosen for its overhead.

    The events go as r = ln(usual) / ln(overhead). So if they have the share e of the usual gates,
    the gates `in_same_frame` are 1 - e + e r times those. Formula and events are both powers of
    the steps, so the best number of steps keeps e as it is, and the gates then go as r^e.
    """
    ratio = math.log(usual) / math.log(overhead)
    share = min(max((1 - in_same_frame) / (1 - ratio), 0), 1) if ratio != 1 else 0
    return float(ratio**share / (1 - share + share * ratio))


def _for_local_weight(overhead: float, weight: float, wanted: float) -> float:
    """Return the overhead that should turn a local weight into the wanted one.

    A weight is exponential in Lambda, so its logarithm is a share of the whole circuit's.
    """
    whole = math.log(overhead) * math.log(wanted) / math.log(weight)
    return float(f"{math.exp(min(whole, math.log(MAX_LOCAL_OVERHEAD / 2))):.2g}")


def _with_wider_cones(found: list[Trial]) -> Iterator[float]:
    """Yield the overheads that should bring the local weights in turn, each from the last trial."""
    for wanted in _LOCAL_WEIGHTS:
        if found and 1 < (weight := found[-1].local_weight or 1) < wanted:
            yield _for_local_weight(found[-1].overhead, weight, wanted)


def _trials(trial_at: Callable[[float], Trial]) -> list[Trial]:
    """Try overheads from the usual one outwards, until they clearly cost more."""
    found, refusals = list[Trial](), []

    def is_worth_going_on(overhead: float) -> bool:
        try:
            found.append(trial_at(overhead))
        except InputError as refusal:
            refusals.append(refusal)
            return True
        return found[-1].log_cost <= min(each.log_cost for each in found) + CLEARLY_MORE

    is_worth_going_on(DEFAULT_OVERHEAD)
    for overheads in (_with_wider_cones(found), *_OVERHEADS):
        all(map(is_worth_going_on, overheads))
        # Higher ones have shorter circuits, which may let a pilot run.
        comparable = found and (found[0].simulated or found[0].local_weight)
        if comparable and min(found, key=_rank) is not found[0]:
            break
    if not found:
        raise refusals[-1]
    return found


def _aimed_again(trial: Trial, real: RealFrame, real_at: Callable[[float], RealFrame]) -> float:
    """Raise an overhead whose fewer steps have narrowed the cones, if that spares gates."""
    wanted, weight = trial.local_weight or 1, real.local_weight or 1
    if not 1 < weight < wanted**_NEAR_WEIGHT:
        return trial.overhead
    higher = _for_local_weight(trial.overhead, weight, wanted)
    return higher if real_at(higher).gates < real.gates else trial.overhead


def cheapest_overhead(
    trial_at: Callable[[float], Trial], real_at: Callable[[float], RealFrame]
) -> float:
    """Return the overhead of the best trial that its real frame bears out.

    A frame for long steps may not fit, or have wide events. The next choice is then nearer to the
    first trial, whose frame is known.
    """
    trials, costs = _trials(trial_at), dict[float, float]()
    first, best = trials[0], min(trials, key=_rank)
    low, high = sorted([first.overhead, best.overhead])
    nearer = [trial for trial in trials if low < trial.overhead < high]
    for trial in dict.fromkeys([best, *sorted(nearer, key=_rank)[:1], first]):
        real = real_at(trial.overhead)
        cost = trial.with_gates(real.gates) if real.gates < math.inf else math.inf
        if cost <= max(first.log_cost, trial.log_cost) + CLEARLY_MORE:
            return _aimed_again(trial, real, real_at)
        costs[trial.overhead] = cost
    return min(costs, key=costs.__getitem__)
