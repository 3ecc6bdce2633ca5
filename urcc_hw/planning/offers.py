"""The cheapest shots and randomisations for circuits whose law is settled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from urcc_hw.planning.request import Request

RANDOMISATIONS = [2**power for power in range(9)]
_PAST_THE_BEST = 1.5  # Once more shots cost this many times the least price, none is tried.
_WORTH_SHARING = 0.98  # More circuits share a draw only if that brings the price under this share.


class Offer(NamedTuple):
    price: float
    request: Request  # with its shots and its randomisations
    draws: int  # for each time


class Market(NamedTuple):
    """How many draws a request needs, and what so many cost."""

    draws_for: Callable[[Request], int]
    price_of: Callable[[int, Request], float]
    fewest_draws: int

    def _with_best_shots(self, request: Request, shot_counts: Sequence[int]) -> Offer:
        best = Offer(math.inf, request, 0)
        for shots in [request.shots] if request.shots else shot_counts:
            sized = replace(request, shots=shots)
            if self.price_of(self.fewest_draws, sized) >= best.price:
                break
            draws = self.draws_for(sized)
            if (price := self.price_of(draws, sized)) < best.price:
                best = Offer(price, sized, draws)
            elif price > _PAST_THE_BEST * best.price:
                break
        return best

    def cheapest(
        self, request: Request, shot_counts: Sequence[int], randomisations: Sequence[int]
    ) -> Offer:
        """Choose the shots unless they are given, and try further `randomisations` in turn."""
        best = self._with_best_shots(request, shot_counts)
        for together in randomisations:
            offer = self._with_best_shots(replace(request, randomisations=together), shot_counts)
            if offer.price > _WORTH_SHARING * best.price:
                break
            best = offer
        return best
