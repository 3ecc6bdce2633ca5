"""A confidence bound on a sum of cell means that holds at any sample size.

For an outcome X in [c - R, c + R] with mean mu, a guess m and a stake s > 0, both of
    s m + log(1 + s (X - m))    (a bet, allowed while s (R + m - c) < 1), and
    s X - (s R)^2 / 2           (Hoeffding's lemma)
are gains G with E exp(G - s mu) <= 1. The guess, the stake, the choice of gain and the centre c
may all depend on the outcomes already seen. If the stakes of every cell add up to the same total
S, Markov's inequality gives
    sum of means >= (sum of gains - log(1 / delta)) / S
with probability 1 - delta. All cells are read at the same pace, in rounds, and each round stakes
at the rate that the variances seen so far say is best.
"""

import math

import numpy as np

from urcc_hw.core.jit import helper, kernel

# A cell's outcomes are a = w O and b = w, averaged over shots, with |w| <= `weight` and O between
# `low` and `high`. With b as a control variate, an outcome is a - c (b - 1).
CELL = np.dtype([("size", "i8"), ("weight", "f8"), ("low", "f8"), ("high", "f8")])
# What a cell's outcomes so far predict, for one choice of centre.
_VIEW = np.dtype([("centre", "f8"), ("radius", "f8"), ("guess", "f8"), ("variance", "f8")])
_ROUNDS = 64
_RISK = 0.9  # the largest share of its capital that a bet may lose
_RATES_TRIED, _RATE_STEP = 160, 1.06


@helper
def _may_bet(stake: float, view: np.void) -> bool:
    largest_loss = view["radius"] + view["guess"] - view["centre"]
    return stake * largest_loss <= _RISK and view["variance"] < (0.8 * view["radius"]) ** 2


@helper
def _expected_loss(stake: float, view: np.void) -> float:
    return stake**2 / 2 * (view["variance"] if _may_bet(stake, view) else view["radius"] ** 2)


@helper
def _better_view(stake: float, views: np.ndarray) -> int:
    return 1 if _expected_loss(stake, views[1]) < _expected_loss(stake, views[0]) else 0


@helper
def _gain(a: float, b: float, stake: float, view: np.void) -> float:
    outcome = a - view["centre"] * (b - 1)
    if _may_bet(stake, view):
        return stake * view["guess"] + math.log1p(stake * (outcome - view["guess"]))
    return stake * outcome - (stake * view["radius"]) ** 2 / 2


@helper
def _predict(
    views: np.ndarray, cell: np.void, seen: int, sums: np.ndarray, control_variate: bool
) -> None:
    """Predict from the `sums` of a, b, a^2, a b and b^2. View 0 has no control variate."""
    a, b, aa, ab, bb = (
        sums[0],
        sums[1] - seen,
        sums[2],
        sums[3] - sums[0],
        sums[4] - 2 * sums[1] + seen,
    )
    for number in range(2):
        centre = 0.0
        if number and control_variate:
            slope = (ab - a * b / (seen + 1)) / (bb - b * b / (seen + 1) + 1e-9)
            centre = min(max(slope, cell["low"]), cell["high"])
        radius = cell["weight"] * max(cell["high"] - centre, centre - cell["low"])
        # One imagined outcome at the edge of the range keeps the first stakes careful.
        total, squares = a - centre * b, aa - 2 * centre * ab + centre**2 * bb
        view = views[number]
        view["centre"], view["radius"], view["guess"] = (
            centre,
            radius,
            (total + centre) / (seen + 1),
        )
        scatter = squares + centre**2 - (total + centre) * view["guess"]
        view["variance"] = (scatter + radius**2) / (seen + 1)


@helper
def _best_rate(cells: np.ndarray, views: np.ndarray, level: float) -> float:
    worst_variance = 0.0
    for cell in range(len(cells)):
        worst_variance += views[cell, 0]["radius"] ** 2 / cells[cell]["size"]
    rate = best = math.sqrt(2 * level / worst_variance)
    narrowest = np.inf
    for _ in range(_RATES_TRIED):
        loss = level
        for cell in range(len(cells)):
            size = cells[cell]["size"]
            view = views[cell, _better_view(rate / size, views[cell])]
            loss += size * _expected_loss(rate / size, view)
        if loss / rate < narrowest:
            narrowest, best = loss / rate, rate
        elif loss / rate > 4 * narrowest:
            break
        rate *= _RATE_STEP
    return best


@kernel
def lower_bound(
    a: np.ndarray, b: np.ndarray, cells: np.ndarray, control_variate: bool, delta: float
) -> float:
    """Bound the sum of the cells' means from below, with the probability 1 - `delta`.

    `a` and `b` hold each cell's circuits in turn, in an order fixed without the data.
    """
    count, level = len(cells), -math.log(delta)
    seen, sums, staked = np.zeros(count, np.int64), np.zeros((count, 5)), np.zeros(count)
    views = np.zeros((count, 2), _VIEW)
    total = gains = 0.0
    for turn in range(_ROUNDS):
        for cell in range(count):
            _predict(views[cell], cells[cell], seen[cell], sums[cell], control_variate)
        rate = _best_rate(cells, views, level)
        start = 0
        for cell in range(count):
            size = cells[cell]["size"]
            while (seen[cell] + 1) * _ROUNDS <= (turn + 1) * size:
                x, y = a[start + seen[cell]], b[start + seen[cell]]
                seen[cell] += 1
                stake = total + rate * (seen[cell] / size - turn / _ROUNDS) - staked[cell]
                gains += _gain(x, y, stake, views[cell, _better_view(stake, views[cell])])
                staked[cell] += stake
                for moment, term in enumerate((x, y, x * x, x * y, y * y)):
                    sums[cell, moment] += term
            start += size
        total += rate / _ROUNDS
    return (gains - level) / total
