"""The plain Dyson series: a Poisson number of factors -iP in each branch, and no rotations."""

import math

from urcc_hw.core.register import HadamardTest
from urcc_hw.sampling.draws import TimePoint
from urcc_hw.sampling.event_sampler import EventSampler
from urcc_hw.sampling.events import EventLaw, poisson_masses
from urcc_hw.sampling.evolution import Evolution


def dyson_sampler(evolution: Evolution) -> EventSampler:
    """Return a sampler of the Dyson series, in which each branch has the weight e^Lambda."""
    points = [
        TimePoint(time, strength, int(strength > 0), math.exp(2 * strength), 2 * strength)
        for time, strength in zip(evolution.times, evolution.strengths, strict=True)
    ]
    laws = [EventLaw(poisson_masses(point.strength), math.pi, math.pi) for point in points]
    return EventSampler(evolution, points, laws, HadamardTest)
