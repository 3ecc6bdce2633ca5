"""How much learning a part of drawn circuits needs, so that it adds little to their error bars."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.cancelling import Learning
from urcc_hw.batch.folder import Batch, manifest_of, stored_draws, table_of
from urcc_hw.batch.stored_layers import randomisations_in
from urcc_hw.devices.error_rates import Pair
from urcc_hw.devices.layers import Layers, layers_in_use
from urcc_hw.generation.learning.cycles import lessons_of

# Most cycles close after this many gates. The deepest have so many periods, within these limits.
_PERIOD, _PERIODS = 12, (2, 8)
_ERRORS_AT_FULL_DEPTH = 0.3  # on one coupler. More would leave too little signal.
_DRAWN_FOR_A_LESSON, _DRAWN_FOR_A_TEST = 6, 25
_FEWEST_TESTS, _MOST_TESTS = 24, 400
# A layer's shots, for each independent sample that the drawn circuits give, and for each of a
# qubit's gates. The first keeps the fit's error small beside the sampling error. The second keeps
# the scatter of the single rates small beside the guess, or else the weights would vary more.
_SHOTS_FOR_A_SAMPLE, _SHOTS_FOR_A_GATE = 25, 1500
# Past the first, the scatter between twirls outweighs that between shots. No provider asks for
# more than the second.
_MOST_SHOTS, _ENOUGH_SHOTS = 400, 100


class Effort(NamedTuple):
    learning: Learning  # with its tests still to be chosen
    tests: int
    circuits: int


def learning_effort(
    layers: Layers, gate_error: float, gates: float, circuits: int, shots: int
) -> Effort:
    """Size the learning for so many circuits of a time, whose qubits have so many `gates` each."""
    periods = min(
        np.clip(2 * gates / _PERIOD, *_PERIODS),
        _ERRORS_AT_FULL_DEPTH / _PERIOD / max(gate_error, 1e-9),
    )
    depth = _PERIOD * max(round(periods), 1)
    learning = Learning(layers, [1, depth // 4, depth], 1, [], shots)
    lessons, samples = len(lessons_of(learning)), circuits * shots / (1 + shots)
    due = max(len(layers), 1) * (_SHOTS_FOR_A_SAMPLE * samples + _SHOTS_FOR_A_GATE * gates)
    # Each circuit is one twirl, and coherent errors need many of those to average out.
    rounds = math.ceil(max(circuits / _DRAWN_FOR_A_LESSON, due / _MOST_SHOTS) / lessons)
    each = max(math.ceil(due / rounds / lessons), min(shots, _ENOUGH_SHOTS))
    tests = min(max(circuits // _DRAWN_FOR_A_TEST, _FEWEST_TESTS), _MOST_TESTS)
    return Effort(learning._replace(rounds=rounds, shots=each), tests, rounds * lessons + tests)


def _couplers_used(batch: Batch, place: int) -> set[Pair]:
    stored, bits = stored_draws(batch, place), manifest_of(batch).bits
    assert stored
    used = np.zeros((bits, bits), bool)
    for block in stored.blocks:
        for _, skeleton, _ in randomisations_in(block.arrays()):
            qubits = np.nonzero(skeleton.partners)[1]
            used[qubits, qubits + skeleton.partners[skeleton.partners != 0]] = True
    return {(a, b) for a, b in np.argwhere(np.triu(used)).tolist()}


def learning_for(batch: Batch) -> Learning:
    """Design the learning for the latest part, on the couplers that its circuits use."""
    manifest, table = manifest_of(batch), table_of(batch)
    part, used = manifest.parts[-1], _couplers_used(batch, len(manifest.parts) - 1)
    layers = layers_in_use(manifest.layers, used)
    assert manifest.guess
    errors = [15 * manifest.guess.rates.gates[*np.transpose(layer)] for layer in layers]
    typical = float(np.median([*itertools.chain(*errors)] or manifest.guess.gate))
    settings = manifest.cell_settings[table.cells[part.numbers]]
    gates = np.bincount(settings, table.two_qubit_gates[part.numbers]) / np.bincount(settings)
    deepest, circuits = 2 * gates.max() / manifest.bits, part.size // len(manifest.settings)
    learning, tests, _ = learning_effort(layers, typical, deepest, circuits, manifest.shots)
    by_cell = part.numbers[np.argsort(table.cells[part.numbers], kind="stable")]
    donors = by_cell[((np.arange(tests) + 0.5) / tests * part.size).astype(int)]
    return learning._replace(tests=np.sort(donors).tolist())
