"""Each cell's share of a time's circuits."""

import math

import numpy as np

from urcc_hw.batch.options import Options
from urcc_hw.measurement.cells import MIN_CIRCUITS, Cell
from urcc_hw.planning.spreads import Spreads
from urcc_hw.planning.strata import cells_of
from urcc_hw.planning.study import Study
from urcc_hw.planning.variance_pilot import Pilot, run_pilot
from urcc_hw.sampling.draws import Sampler

_PILOT_WORK = 3e7
# This much of the allotment follows the grouping's own rule, in case the pilot missed something.
_HEDGE = 0.05
# And one of these follows what a cell could hide. The best is found for a small and a large batch,
# with this many circuits a cell, since the shares must not depend on the real size.
_CAUTIONS, _TRIAL_SIZES = (0.05, 0.15, 0.3, 0.5, 0.75), (15, 500)


class Allocation:
    def __init__(
        self, study: Study, options: Options, sampler: Sampler, pilot: Pilot | None = None
    ) -> None:
        """With another `pilot` than its own, the shares are only near a batch's."""
        self._options, self._spreads = options, None
        self.cells = cells = cells_of(study, options, sampler)
        self._own = np.array([study.own_shares[cell.group] * cell.probability for cell in cells])
        if options.allotment == "variance" and len(cells) > len(sampler.points):
            pilot = pilot or run_pilot(study, options, sampler, _PILOT_WORK)
            self._spreads = Spreads(study, options, sampler, cells, pilot, cautious=False)

    def shares(self, shots: int) -> np.ndarray:
        """Going by standard deviation minimises the summed variance."""
        if not self._spreads:
            return self._own
        outlook = self._spreads.at(shots, self._options.centring)

        def in_proportion(sizes: np.ndarray) -> np.ndarray:
            # Where nothing varies, this leaves the grouping's own rule.
            sizes = sizes + 1e-9 * self._own * (sizes.max() or 1)
            return sizes / outlook.by_time(sizes)

        deviations = in_proportion(np.sqrt(outlook.centred.sum(axis=1)))
        risks, cells = in_proportion(outlook.risks()), len(self.cells) / len(outlook.starts)
        # Rounding keeps the allotment, and so the batch, the same on every machine.
        mixes = (
            np.round((1 - _HEDGE) * (deviations + c * (risks - deviations)) + _HEDGE * self._own, 6)
            for c in _CAUTIONS
        )

        def widths(shares: np.ndarray) -> float:
            sizes = (np.maximum(size * cells * shares, MIN_CIRCUITS) for size in _TRIAL_SIZES)
            return math.prod(float(np.sum(outlook.half_widths(own) ** 2)) for own in sizes)

        return 1e-9 + min(mixes, key=widths)

    def with_shares(self, shots: int) -> list[Cell]:
        shares = self.shares(shots).tolist()
        return [cell._replace(share=share) for cell, share in zip(self.cells, shares, strict=True)]
