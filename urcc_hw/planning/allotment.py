"""Each group's share of a time's circuits."""

import numpy as np

from urcc_hw.batch.options import Options
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import run_pilot
from urcc_hw.sampling.draws import Sampler

_PILOT_WORK = 3e7
# This much of the allotment follows the grouping's own rule, in case the pilot missed something.
_HEDGE = 0.1


class Allotment:
    def __init__(self, study: Study, options: Options, sampler: Sampler) -> None:
        self._study, self._options, self._pilot = study, options, None
        if options.allotment == "variance" and len(study.groups) > 1:
            self._pilot = run_pilot(study, options, sampler, _PILOT_WORK)

    def shares(self, shots: int) -> np.ndarray:
        """[point, group]. Going by standard deviation minimises the summed variance."""
        groups, own = self._study.groups, self._study.own_shares
        shape = len(self._study.problem.times), len(groups)
        if self._options.allotment == "norm":
            return np.broadcast_to(own, shape)
        if self._pilot:
            variances = self._pilot.variances(shots, self._options.centring).at(shots)
            deviations = np.sqrt(variances.sum(axis=2))
        else:  # as if the terms were uncorrelated, each with the variance 1
            deviations = np.broadcast_to([group.two_norm for group in groups], shape)
        # Where nothing varies, this leaves the grouping's own rule.
        deviations = deviations + 1e-6 * own * max(group.two_norm for group in groups)
        shares = deviations / deviations.sum(axis=1, keepdims=True)
        # Rounding keeps the allotment, and so the batch, the same on every machine.
        return np.round((1 - _HEDGE) * shares + _HEDGE * own, 6) + 1e-9
