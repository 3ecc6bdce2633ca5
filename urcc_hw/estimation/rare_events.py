"""The allowance for rare events that none of a sample's circuits happened to hold.

By the rule of three, all of n circuits may, at 95%, miss an event whose probability is
1 - 0.05^(1 / n), or about 3 / n. If it changes a circuit's value by d, the mean is off by 3 d / n.
"""

import math
from typing import NamedTuple

import numpy as np

from urcc_hw.core.register import Register
from urcc_hw.core.strata import ANY, CONTENTS
from urcc_hw.estimation.reach import Reach
from urcc_hw.measurement.cells import Cell
from urcc_hw.measurement.groups import Group
from urcc_hw.sampling.draws import TimePoint

# A cell's risks are an array [kind, field]. For each kind of rare event, it holds the largest
# effect on a circuit's value, and a limit on the probability. SIGNS are flips of the weight by
# other factors than the events'.
PAULI_EVENTS, EVENTS, OUTCOMES, SIGNS, INSERTIONS, KINDS_OF_RISK = range(6)
EFFECT, PROBABILITY = range(2)
_FEWEST_EFFECTIVE_CIRCUITS = 30  # Under a weight w, n circuits are worth n / w^2.


class Insertions(NamedTuple):
    """The Paulis that are inserted into the cones of a cell's terms."""

    weights: np.ndarray  # [term]: the root mean square of the weight that they give
    expected: np.ndarray  # [term]: how many a circuit has
    ratio: float  # the factor that one puts on the weight, averaged by how much each matters
    circuits: int

    def of_terms(self, terms: np.ndarray) -> "Insertions":
        return self._replace(weights=self.weights[terms], expected=self.expected[terms])

    def risk(self, local: float, whole: float, control_variate: bool) -> tuple[float, float]:
        """Return the effect of one that was missed, and how many a circuit has.

        The control variate makes up for all but its effect on the state. The others that are seen
        show how large that is, so the worst case counts only as one more of those.
        """
        worst = self.ratio * local if control_variate else (1 + self.ratio) * whole
        seen = self.circuits * float(self.expected.max())
        return worst / math.sqrt(1 + seen), float(self.expected.sum())


def circuits_for_weight(mean_square: float) -> float:
    """Return how many circuits it takes for their scatter to show that of a noise's weight."""
    return _FEWEST_EFFECTIVE_CIRCUITS * (mean_square - 1)


def known_sign(point: TimePoint, cell: Cell) -> int:
    """Return the sign that every shot of a cell has in its weight, or 0 if that is not certain."""
    return (
        CONTENTS[cell.stratum].sign if point.factor_limit == 1 and not point.synthesis_error else 0
    )


def risks_of(
    register: Register,
    reach: Reach,
    point: TimePoint,
    cell: Cell,
    group: Group,
    name: str,
    mean: float,
    control_variate: bool,
    local_weight: float | None = None,
    insertions: Insertions | None = None,
    randomisations: int = 1,
) -> np.ndarray:
    """Return the risks of a cell whose circuits have this mean. Outcomes are those of one shot.

    A `local_weight` is the typical one of the part's terms, with the cell's probability.
    """
    contents, weight = CONTENTS[cell.stratum], local_weight or point.weight * cell.probability
    whole = weight * max(map(abs, group.ranges[name])) + abs(mean)
    # An ancilla's sign, or the weight's, carries one event's effect to every term.
    local = whole
    if not register.ancillas and len(group.parts[name].terms) > 1:
        local = min(whole, 2 * weight * group.local_norm(name, reach.at(point.time)))
    angle, risks = point.angle, np.zeros((KINDS_OF_RISK, 2))
    risks[OUTCOMES] = whole, 1
    if cell.stratum == ANY:
        risks[PAULI_EVENTS] = local if control_variate else whole, math.log(point.weight) / 2
        risks[EVENTS] = local * math.sin(angle / 2), angle and 2 * point.strength / angle
    else:
        risks[PAULI_EVENTS] = local, contents.pauli_events
        risks[EVENTS] = local * math.sin(angle / 2), contents.events
    risks[SIGNS] = whole, math.log(point.factor_limit) / 2
    if insertions:
        effect, expected = insertions.risk(local, whole, control_variate)
        risks[INSERTIONS] = effect / randomisations, expected * randomisations
    risks[:, PROBABILITY] = np.minimum(risks[:, PROBABILITY], 1)
    risks[risks[:, PROBABILITY] == 0] = 0
    return risks


def allowances(
    risks: np.ndarray,
    circuits: np.ndarray,
    shots: np.ndarray | float,
    confidence: float,
    starts: np.ndarray | tuple[int] = (0,),
) -> np.ndarray:
    """Return the allowance [sum, ...] for each sum of cells, from `risks[cell, kind, field, ...]`.

    The sums begin at the cells in `starts`. The cells of a sum miss a rare event together, so the
    one where it would weigh most counts.
    """
    effects, probabilities = risks[:, :, EFFECT], risks[:, :, PROBABILITY]
    tries = np.repeat(np.asarray(circuits, float)[:, None], effects.shape[1], axis=1)
    tries[:, OUTCOMES] *= shots
    unseen = -np.expm1(math.log(1 - confidence) / tries)
    missed = np.maximum.reduceat(
        effects * np.expand_dims(unseen, tuple(range(2, effects.ndim))), starts
    )
    return np.minimum(missed, np.add.reduceat(effects * probabilities, starts)).max(axis=1)
