"""Continuous TE-PAI (Kiumi and Koczor, arXiv:2410.16850): unbiased, with no ancilla."""

import math

from urcc_hw.core.choices import DEFAULT_OVERHEAD, MAX_WEIGHT
from urcc_hw.core.errors import InputError
from urcc_hw.sampling.draws import TimePoint
from urcc_hw.sampling.event_sampler import EventSampler
from urcc_hw.sampling.events import EventLaw, poisson_masses
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.method import Method
from urcc_hw.sampling.segments import MAX_SEGMENTS
from urcc_hw.sampling.stratified import StratumLaw

# A wider angle would bring more events and more weight at once.
_WIDEST_ANGLE = math.acos(1 / 3)
# Draws with no rotation get a stratum if they are more probable than this.
_WORTH_A_STRATUM = 0.05
_MOST_FLIPS = math.log(MAX_WEIGHT) / 2 + 1e-9  # A stratum's table of counts holds no more.


def _angle(strength: float, overhead: float) -> float:
    return min(2 * math.atan2(math.log(overhead), 2 * strength), _WIDEST_ANGLE)


def _events(strength: float, overhead: float) -> float:
    angle = _angle(strength, overhead)
    return strength * (3 - math.cos(angle)) / math.sin(angle)


def _strata(point: TimePoint, law: EventLaw) -> dict[str, StratumLaw]:
    """Return a time's strata. The rotations and the flips are independent Poisson processes."""
    flips = point.rotations * law.pauli_probability
    if flips > _MOST_FLIPS:
        return {}
    rotations, masses, unflipped = point.rotations - flips, poisson_masses(flips), math.exp(-flips)
    usual = poisson_masses(rotations / point.segments)
    odd = [mass if count % 2 else 0.0 for count, mass in enumerate(masses)]
    even = [mass if count and not count % 2 else 0.0 for count, mass in enumerate(masses)]
    strata = {"no-flip": StratumLaw(unflipped, usual)}
    if math.exp(-rotations) > _WORTH_A_STRATUM:
        some = [0.0, *poisson_masses(rotations)[1:]]
        strata = {
            "no-event": StratumLaw(unflipped * math.exp(-rotations), [1]),
            "events": StratumLaw(-unflipped * math.expm1(-rotations), [1], scattered=some),
        }
    return strata | {
        "odd-flips": StratumLaw(unflipped * math.fsum(odd), usual, flips=odd),
        "even-flips": StratumLaw(unflipped * math.fsum(even), usual, flips=even),
    }


def te_pai_sampler(
    evolution: Evolution, overhead: float | None, segments: int | None
) -> EventSampler:
    """Return a sampler of Poisson(Lambda (3 - cos D) / sin D) events.

    The weight is exp(2 Lambda tan(D / 2)). With probability 2 / (3 - cos D) an event is a rotation
    by D. Otherwise it is its Pauli string, and the weight changes sign.
    """
    if segments is not None:
        raise InputError("te-pai has no segments to count; set its angle with --overhead")
    overhead = overhead or DEFAULT_OVERHEAD
    points, laws = [], []
    for time, strength in zip(evolution.times, evolution.strengths, strict=True):
        angle, events = _angle(strength, overhead), _events(strength, overhead)
        if events > MAX_SEGMENTS:
            raise InputError(
                f"Lambda = {strength:.4g} needs over {MAX_SEGMENTS:,} rotations at overhead "
                f"{overhead:g}; shorten the time, or raise --overhead"
            )
        # A Poisson process can be cut anywhere. With one event a piece, few need sorting.
        count = math.ceil(events)
        weight = math.exp(2 * strength * math.tan(angle / 2))
        points.append(TimePoint(time, strength, count, weight, events))
        masses = poisson_masses(events / max(count, 1))
        laws.append(EventLaw(masses, angle, angle, 1 - 2 / (3 - math.cos(angle))))
    return EventSampler(evolution, points, laws, split=_strata)


TE_PAI = Method(
    te_pai_sampler,
    events=_events,
    angle=lambda point: _angle(point.strength, point.weight),
    local_weights=True,
)
