"""Each cell's share of a time's circuits."""

import math

import numpy as np

from urcc_hw.measurement.cells import MIN_CIRCUITS, Cell
from urcc_hw.planning.cone_pilot import narrow_cones
from urcc_hw.planning.request import Request
from urcc_hw.planning.spreads import Spreads
from urcc_hw.planning.strata import cells_of
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import Pilot, run_pilot
from urcc_hw.sampling.draws import Sampler

_PILOT_WORK = 3e7
# This much of the allocation follows the grouping's own rule, in case the pilot missed something.
_HEDGE = 0.05
# One of these shares of the allocation follows the cells' rare events, and not their variances. The
# best is found for batches of so many circuits a cell, since it must not depend on the real size.
_CAUTIONS, _TRIAL_SIZES = (0.05, 0.15, 0.3, 0.5, 0.75), (15, 500)


class Allocation:
    def __init__(
        self, study: Study, request: Request, sampler: Sampler, pilot: Pilot | None = None
    ) -> None:
        """Run a pilot, or take a given one, with which the shares are only near a batch's."""
        self._request, self._spreads = request, None
        self.cells = cells = cells_of(study, request, sampler)
        self._by_rule = np.array(
            [study.rule_shares[cell.group] * cell.probability for cell in cells]
        )
        if request.allotment == "variance" and len(cells) > len(sampler.points):
            if not (pilot or narrow_cones(study, request, sampler)):
                pilot = run_pilot(study, request, sampler, _PILOT_WORK)
            self._spreads = Spreads(study, request, sampler, cells, pilot, cautious=False)

    def shares(self, shots: int) -> np.ndarray:
        """Share the circuits mostly by standard deviation, which is Neyman's allocation."""
        if not self._spreads:
            return self._by_rule
        outlook = self._spreads.at(
            shots, self._request.allows_control_variate, 1, self._request.randomisations
        )

        def in_proportion(sizes: np.ndarray) -> np.ndarray:
            # Where nothing varies, this leaves the grouping's own rule.
            sizes = sizes + 1e-9 * self._by_rule * (sizes.max() or 1)
            return sizes / outlook.by_setting(sizes)

        deviations = in_proportion(np.sqrt(outlook.reduced.sum(axis=1)))
        risks, cells = in_proportion(outlook.largest_risks()), len(self.cells) / len(outlook.starts)
        # Rounded shares are short in the manifest, and rarely depend on the processor.
        mixes = (
            np.round(
                (1 - _HEDGE) * (deviations + c * (risks - deviations)) + _HEDGE * self._by_rule, 6
            )
            for c in _CAUTIONS
        )

        def widths(shares: np.ndarray) -> float:
            sizes = (np.maximum(size * cells * shares, MIN_CIRCUITS) for size in _TRIAL_SIZES)
            return math.prod(float(np.sum(outlook.half_widths(each) ** 2)) for each in sizes)

        return 1e-9 + min(mixes, key=widths)

    def with_shares(self, shots: int) -> list[Cell]:
        shares = self.shares(shots).tolist()
        return [cell._replace(share=share) for cell, share in zip(self.cells, shares, strict=True)]
