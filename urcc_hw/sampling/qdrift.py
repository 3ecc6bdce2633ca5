"""Continuous qDRIFT (Berry, Childs, Su, Wang and Wiebe, 2020). It is biased."""

from urcc_hw.sampling.draws import TimePoint
from urcc_hw.sampling.event_sampler import EventSampler
from urcc_hw.sampling.events import EventLaw
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.method import Method
from urcc_hw.sampling.urcc import leading_angle, segment_counts


def qdrift_sampler(
    evolution: Evolution, overhead: float | None, segments: int | None
) -> EventSampler:
    """Return a sampler of one rotation exp(-i lambda P) in each segment.

    By default it has as many segments as URCC would take. A segment's mean channel agrees with the
    true one to first order in lambda, and each is within 2 lambda^2 of that first order in the
    diamond norm.
    """
    points, laws = [], []
    counts = segment_counts(evolution, overhead, segments)
    for time, strength, count in zip(evolution.times, evolution.strengths, counts, strict=True):
        step = strength / max(count, 1)
        points.append(TimePoint(time, strength, count, 1.0, count, min(4 * count * step**2, 2.0)))
        laws.append(EventLaw([0, 1], 2 * step, 0))
    return EventSampler(evolution, points, laws)


QDRIFT = Method(qdrift_sampler, frame="none", bias_order=1, angle=leading_angle)
