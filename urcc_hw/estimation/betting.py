"""A confidence bound on a sum of group means that holds at any sample size.

For an outcome X in [-R, R] with mean mu, a guess m and a stake s > 0, both of
    s m + log(1 + s (X - m))    (a bet, allowed while s (R + m) < 1), and
    s X - (s R)^2 / 2           (Hoeffding's lemma)
are gains G with E exp(G - s mu) <= 1. Guess, stake and choice of gain may depend on the outcomes
already seen. If the stakes of every group add up to the same total S, Markov's inequality gives
    sum of means >= (sum of gains - log(1 / delta)) / S
with probability 1 - delta. All groups are read at the same pace, in rounds, and each round stakes
at the rate that the variances seen so far say is best.
"""

import math

import numpy as np

from urcc_hw.core.jit import helper, kernel

_ROUNDS = 64
_RISK = 0.9  # the largest share of its capital that a bet may lose
_RATES_TRIED, _RATE_STEP = 160, 1.06


@helper
def _expected_loss(stake: float, radius: float, guess: float, variance: float) -> float:
    if stake * (radius + guess) <= _RISK and variance < (0.8 * radius) ** 2:
        return stake**2 * variance / 2
    return (stake * radius) ** 2 / 2


@helper
def _gain(outcome: float, stake: float, radius: float, guess: float, variance: float) -> float:
    certain_loss = (stake * radius) ** 2 / 2
    if _expected_loss(stake, radius, guess, variance) < certain_loss:
        return stake * guess + math.log1p(stake * (outcome - guess))
    return stake * outcome - certain_loss


@helper
def _best_rate(
    sizes: np.ndarray, radii: np.ndarray, guesses: np.ndarray, variances: np.ndarray, level: float
) -> float:
    worst_variance = 0.0
    for group in range(len(sizes)):
        worst_variance += radii[group] ** 2 / sizes[group]
    rate = best = math.sqrt(2 * level / worst_variance)
    narrowest = np.inf
    for _ in range(_RATES_TRIED):
        loss = level
        for group in range(len(sizes)):
            stake = rate / sizes[group]
            loss += sizes[group] * _expected_loss(
                stake, radii[group], guesses[group], variances[group]
            )
        if loss / rate < narrowest:
            narrowest, best = loss / rate, rate
        rate *= _RATE_STEP
    return best


@kernel
def lower_bound(outcomes: np.ndarray, sizes: np.ndarray, radii: np.ndarray, delta: float) -> float:
    """`outcomes` holds `sizes[g]` of each group g in turn, in an order fixed without the data."""
    groups, level = len(sizes), -math.log(delta)
    seen, sums, squares = np.zeros(groups, np.int64), np.zeros(groups), np.zeros(groups)
    guesses, variances, staked = np.zeros(groups), np.zeros(groups), np.zeros(groups)
    total = gains = 0.0
    for turn in range(_ROUNDS):
        for group in range(groups):
            # One imagined outcome at the edge of the range keeps the first stakes careful.
            guesses[group] = sums[group] / (seen[group] + 1)
            spread = squares[group] + radii[group] ** 2 - sums[group] * guesses[group]
            variances[group] = spread / (seen[group] + 1)
        rate = _best_rate(sizes, radii, guesses, variances, level)
        start = 0
        for group in range(groups):
            while (seen[group] + 1) * _ROUNDS <= (turn + 1) * sizes[group]:
                outcome = outcomes[start + seen[group]]
                seen[group] += 1
                stake = total + rate * (seen[group] / sizes[group] - turn / _ROUNDS) - staked[group]
                gains += _gain(outcome, stake, radii[group], guesses[group], variances[group])
                staked[group] += stake
                sums[group] += outcome
                squares[group] += outcome**2
            start += sizes[group]
        total += rate / _ROUNDS
    return (gains - level) / total
