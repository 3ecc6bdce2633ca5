"""The methods, by name."""

from collections.abc import Callable
from typing import NamedTuple

from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.qdrift import qdrift_sampler
from urcc_hw.sampling.te_pai import te_pai_sampler
from urcc_hw.sampling.trotter import TrotterSampler
from urcc_hw.sampling.urcc import urcc_sampler


class Method(NamedTuple):
    # It takes the overhead and the number of segments, of which one at most is given.
    sampler: Callable[[Evolution, float | None, int | None], Sampler]
    unbiased: bool  # the others are baselines, and are kept plain: they use no frame
    random: bool


METHODS = {
    "urcc": Method(urcc_sampler, unbiased=True, random=True),
    "te-pai": Method(te_pai_sampler, unbiased=True, random=True),
    "qdrift": Method(qdrift_sampler, unbiased=False, random=True),
    "trotter": Method(TrotterSampler, unbiased=False, random=False),
}
