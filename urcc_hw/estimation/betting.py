"""A confidence bound on a sum of group means that holds at any sample size.

For an outcome X in [c - R, c + R] with mean mu, a guess m and a stake s > 0, both of
    s m + log(1 + s (X - m))    (a bet, allowed while s (R + m - c) < 1), and
    s X - (s R)^2 / 2           (Hoeffding's lemma)
are gains G with E exp(G - s mu) <= 1. The guess, the stake, the choice of gain and the centre c
may all depend on the outcomes already seen. If the stakes of every group add up to the same total
S, Markov's inequality gives
    sum of means >= (sum of gains - log(1 / delta)) / S
with probability 1 - delta. All groups are read at the same pace, in rounds, and each round stakes
at the rate that the variances seen so far say is best.
"""

import math

import numpy as np

from urcc_hw.core.jit import helper, kernel

# A group's outcomes are a = w O and b = w, averaged over shots, with |w| <= `weight` and O between
# `low` and `high`. Centring on c uses a - c (b - 1).
GROUP = np.dtype([("size", "i8"), ("weight", "f8"), ("low", "f8"), ("high", "f8")])
# What a group's outcomes so far predict, for one choice of centre.
_VIEW = np.dtype([("centre", "f8"), ("radius", "f8"), ("guess", "f8"), ("variance", "f8")])
_ROUNDS = 64
_RISK = 0.9  # the largest share of its capital that a bet may lose
_RATES_TRIED, _RATE_STEP = 160, 1.06


@helper
def _may_bet(stake: float, view: np.void) -> bool:
    exposure = view["radius"] + view["guess"] - view["centre"]
    return stake * exposure <= _RISK and view["variance"] < (0.8 * view["radius"]) ** 2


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
    views: np.ndarray, group: np.void, seen: int, sums: np.ndarray, centring: bool
) -> None:
    """View 0 is not centred. `sums` are those of a, b, a^2, a b and b^2."""
    a, b, aa, ab, bb = (
        sums[0],
        sums[1] - seen,
        sums[2],
        sums[3] - sums[0],
        sums[4] - 2 * sums[1] + seen,
    )
    for number in range(2):
        centre = 0.0
        if number and centring:
            slope = (ab - a * b / (seen + 1)) / (bb - b * b / (seen + 1) + 1e-9)
            centre = min(max(slope, group["low"]), group["high"])
        radius = group["weight"] * max(group["high"] - centre, centre - group["low"])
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
def _best_rate(groups: np.ndarray, views: np.ndarray, level: float) -> float:
    worst_variance = 0.0
    for group in range(len(groups)):
        worst_variance += views[group, 0]["radius"] ** 2 / groups[group]["size"]
    rate = best = math.sqrt(2 * level / worst_variance)
    narrowest = np.inf
    for _ in range(_RATES_TRIED):
        loss = level
        for group in range(len(groups)):
            size = groups[group]["size"]
            view = views[group, _better_view(rate / size, views[group])]
            loss += size * _expected_loss(rate / size, view)
        if loss / rate < narrowest:
            narrowest, best = loss / rate, rate
        elif loss / rate > 4 * narrowest:
            break
        rate *= _RATE_STEP
    return best


@kernel
def lower_bound(
    a: np.ndarray, b: np.ndarray, groups: np.ndarray, centring: bool, delta: float
) -> float:
    """`a` and `b` hold each group's circuits in turn, in an order fixed without the data."""
    count, level = len(groups), -math.log(delta)
    seen, sums, staked = np.zeros(count, np.int64), np.zeros((count, 5)), np.zeros(count)
    views = np.zeros((count, 2), _VIEW)
    total = gains = 0.0
    for turn in range(_ROUNDS):
        for group in range(count):
            _predict(views[group], groups[group], seen[group], sums[group], centring)
        rate = _best_rate(groups, views, level)
        start = 0
        for group in range(count):
            size = groups[group]["size"]
            while (seen[group] + 1) * _ROUNDS <= (turn + 1) * size:
                x, y = a[start + seen[group]], b[start + seen[group]]
                seen[group] += 1
                stake = total + rate * (seen[group] / size - turn / _ROUNDS) - staked[group]
                gains += _gain(x, y, stake, views[group, _better_view(stake, views[group])])
                staked[group] += stake
                for moment, term in enumerate((x, y, x * x, x * y, y * y)):
                    sums[group, moment] += term
            start += size
        total += rate / _ROUNDS
    return (gains - level) / total
