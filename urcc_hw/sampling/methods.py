"""The methods, by name."""

from collections.abc import Callable

from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.qdrift import qdrift_sampler
from urcc_hw.sampling.urcc import urcc_sampler

# Each takes the overhead or the number of segments, and None for the other.
METHODS: dict[str, Callable[[Evolution, float | None, int | None], Sampler]] = {
    "urcc": urcc_sampler,
    "qdrift": qdrift_sampler,
}
