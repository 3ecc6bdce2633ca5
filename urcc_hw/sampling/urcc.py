"""The unbiased random circuit compiler (Zhang, Huo, Liu, Li and Yuan), Algorithms 1 and 2."""

import bisect
import math

from urcc_hw.core.choices import DEFAULT_OVERHEAD, MAX_WEIGHT
from urcc_hw.core.errors import InputError
from urcc_hw.core.register import HadamardTest
from urcc_hw.sampling.draws import TimePoint
from urcc_hw.sampling.event_sampler import EventSampler
from urcc_hw.sampling.events import EventLaw, poisson_masses
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.method import Method
from urcc_hw.sampling.segments import MAX_SEGMENTS
from urcc_hw.sampling.stratified import COUNT_LIMIT, StratumLaw


def remainder_norm(strength: float) -> float:
    """Return C_R = e^lambda - 1 - lambda, without the cancellation at small lambda."""
    if strength > 0.1:
        return math.expm1(strength) - strength
    return math.fsum(strength**order / math.factorial(order) for order in range(2, 14))


def log_weight(strength: float, segments: int) -> float:
    """Return ln C^2, where C = (C_L + C_R)^segments and C_L = sqrt(1 + lambda^2)."""
    step = strength / segments
    if step > 100:
        return 2 * strength
    return 2 * segments * math.log1p(step**2 / (1 + math.hypot(1, step)) + remainder_norm(step))


def segments_for(strength: float, overhead: float) -> int:
    """Return the fewest segments whose weight C^2 is within `overhead`."""
    counts = range(1, MAX_SEGMENTS + 1)
    found = bisect.bisect(
        counts, False, key=lambda n: log_weight(strength, n) <= math.log(overhead)
    )
    if found == len(counts):
        raise InputError(
            f"Lambda = {strength:.4g} needs over {MAX_SEGMENTS:,} segments at overhead "
            f"{overhead:g}; shorten the time, or raise --overhead"
        )
    return counts[found]


def segment_counts(evolution: Evolution, overhead: float | None, segments: int | None) -> list[int]:
    return [
        0 if strength == 0 else segments or segments_for(strength, overhead or DEFAULT_OVERHEAD)
        for strength in evolution.strengths
    ]


def leading_angle(point: TimePoint) -> float:
    return 2 * math.atan2(point.strength, max(point.segments, 1))


def _strata(point: TimePoint, law: EventLaw) -> dict[str, StratumLaw]:
    """Return a time's strata. The remainders are binomial, as every slot has the same odds."""
    slots, orders = 2 * point.segments, [0.0, 0.0, *law.masses[2:]]
    odds, masses = math.fsum(orders) / law.masses[1], [1.0]
    for count in range(min(slots, COUNT_LIMIT - 1)):
        masses.append(masses[-1] * odds * (slots - count) / (count + 1))
    log_none = -slots * math.log1p(odds)
    return {
        "no-remainder": StratumLaw(math.exp(log_none), [0, 1]),
        "remainder": StratumLaw(
            -math.expm1(log_none), [0, 1], remainders=[0.0, *masses[1:]], remainder_orders=orders
        ),
    }


def urcc_sampler(
    evolution: Evolution, overhead: float | None, segments: int | None
) -> EventSampler:
    """Return a sampler of u(s') for ancilla 0 and u(s) for 1, where the mean of C u(s) is U."""
    points, laws = [], []
    counts = segment_counts(evolution, overhead, segments)
    for time, strength, count in zip(evolution.times, evolution.strengths, counts, strict=True):
        step, exponent = strength / max(count, 1), log_weight(strength, max(count, 1))
        if exponent > math.log(MAX_WEIGHT):
            raise InputError(
                f"{count} segment(s) for Lambda = {strength:.4g} give a weight over "
                f"{MAX_WEIGHT:g}, which no number of shots can resolve; use more segments"
            )
        points.append(TimePoint(time, strength, count, math.exp(exponent), 2 * count))
        # Orders 0 and 1 together make the leading rotation.
        masses = [0, math.hypot(1, step), *poisson_masses(step)[2:]]
        laws.append(EventLaw(masses, 2 * math.atan(step), math.pi))
    return EventSampler(evolution, points, laws, HadamardTest, _strata)


def _events(strength: float, overhead: float) -> float:
    return 2 * segments_for(strength, overhead) if strength else 0


URCC = Method(urcc_sampler, HadamardTest, _events, angle=leading_angle)
