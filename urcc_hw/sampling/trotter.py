"""A product formula alone. It is biased, and nothing in it is random."""

from urcc_hw.core.errors import InputError
from urcc_hw.sampling.draws import Sampler, TimePoint
from urcc_hw.sampling.event_sampler import EventSampler
from urcc_hw.sampling.events import EventLaw
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.method import Method
from urcc_hw.sampling.term_by_term import TermByTerm


def trotter_sampler(evolution: Evolution, overhead: float | None, segments: int | None) -> Sampler:
    """Return a sampler of the frame's formula with no events, or of Strang's if it has none.

    The formula is within the residual's Lambda of U, and an error e in U moves a mean of
    norm 1 by up to 2 e.
    """
    if overhead is not None:
        raise InputError("trotter has no overhead; set its number of steps with --steps")
    if not evolution.steps:
        return TermByTerm(evolution, segments)
    points = [
        TimePoint(time, strength, steps, 1.0, 0, min(2 * strength, 2.0))
        for time, strength, steps in zip(
            evolution.times, evolution.strengths, evolution.steps, strict=True
        )
    ]
    return EventSampler(evolution, points, [EventLaw([1], 0, 0)] * len(points))


TROTTER = Method(
    trotter_sampler, frame="trotter", bias_order=2, angle=lambda point: 0, random=False
)
