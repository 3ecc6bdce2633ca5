"""How much a sample's scatter can hide: the effect of what none of its circuits happened to hold.

At 95%, all of n circuits may miss something whose probability is 1 - 0.05^(1 / n), or about 3 / n. If it
changes a circuit's value by d, the mean is then off by 3 d / n.
"""

import math

import numpy as np

from urcc_hw.batch.options import Options
from urcc_hw.core.strata import ANY, CONTENTS
from urcc_hw.gatesets.clifford_t.synthesis import WEIGHT_LIMIT
from urcc_hw.measurement.cells import Cell
from urcc_hw.measurement.groups import Group
from urcc_hw.sampling.draws import TimePoint
from urcc_hw.sampling.table import METHODS

# An exposure is [kind, field]: what a kind can do to a circuit's value, and how often at most.
PAULI_EVENTS, EVENTS, OUTCOMES, WORDS, KINDS = range(5)
EFFECT, PROBABILITY = range(2)


def exposure_of(
    options: Options,
    point: TimePoint,
    cell: Cell,
    group: Group,
    name: str,
    mean: float,
    centred: bool,
) -> np.ndarray:
    """For a cell whose circuits have this mean. The outcomes are those of one shot."""
    method, contents = METHODS[options.method], CONTENTS[cell.stratum]
    weight = point.weight * cell.probability
    whole = weight * max(map(abs, group.ranges[name])) + abs(mean)
    # An ancilla's sign, or the weight's, carries one event's effect to every term.
    local = whole if method.register.ancillas else min(whole, 2 * weight * group.local_norms[name])
    angle, exposure = method.angle(point), np.zeros((KINDS, 2))
    exposure[OUTCOMES] = whole, 1
    if cell.stratum == ANY:
        exposure[PAULI_EVENTS] = local if centred else whole, math.log(point.weight) / 2
        exposure[EVENTS] = local * math.sin(angle / 2), angle and 2 * point.strength / angle
    else:
        exposure[PAULI_EVENTS] = local, contents.pauli_events
        exposure[EVENTS] = local * math.sin(angle / 2), contents.events
    if options.signed_words:
        exposure[WORDS] = whole, math.log(WEIGHT_LIMIT) / 2
    exposure[:, PROBABILITY] = np.minimum(exposure[:, PROBABILITY], 1)
    exposure[exposure[:, PROBABILITY] == 0] = 0
    return exposure


def hidden_shifts(
    exposures: np.ndarray,
    circuits: np.ndarray,
    shots: np.ndarray | float,
    confidence: float,
    starts: np.ndarray | tuple[int] = (0,),
) -> np.ndarray:
    """[sum, ...]: for each sum of cells, which begin at `starts`, from [cell, kind, field, ...].

    The cells of a sum miss a rare thing together, so the one where it would weigh most counts.
    """
    effects, probabilities = exposures[:, :, EFFECT], exposures[:, :, PROBABILITY]
    tries = np.repeat(np.asarray(circuits, float)[:, None], effects.shape[1], axis=1)
    tries[:, OUTCOMES] *= shots
    unseen = -np.expm1(math.log(1 - confidence) / tries)
    missed = np.maximum.reduceat(
        effects * np.expand_dims(unseen, tuple(range(2, effects.ndim))), starts
    )
    return np.minimum(missed, np.add.reduceat(effects * probabilities, starts)).max(axis=1)
