import math

import cirq
import numpy as np
import pytest

from urcc_hw.compiler.blocks.merging import merge_blocks
from urcc_hw.compiler.gates import GATE, Circuits
from urcc_hw.gatesets.clifford_t.checking import circuit_with_words

# Angles that make eigenvalues coincide, or nearly, are the hard ones.
SPECIAL = [0, math.pi / 2, math.pi, -math.pi / 4, 1e-9, math.pi / 2 + 1e-7]


def random_gates(rng, pairs, count, special):
    gates = []
    for _ in range(count):
        a, b = rng.permutation(pairs[rng.integers(len(pairs))]).tolist()
        first, second = rng.integers(1, 4, 2).tolist()
        angle = rng.choice(SPECIAL) if rng.random() < special else rng.normal()
        gates.append(
            (0, a, b, first + 4 * second, 0, 0)
            if rng.random() < 0.4
            else (angle, a, -1, first, 0, 0)
        )
    return gates


def circuits_of(*lists):
    return Circuits(
        np.cumsum([0, *map(len, lists)]), np.array([g for given in lists for g in given], GATE)
    )


def unitary(gates, qubits):
    circuit = circuit_with_words(Circuits(np.array([0, len(gates)]), gates))
    return circuit.unitary(qubit_order=cirq.LineQubit.range(qubits))


@pytest.mark.parametrize("seed", range(60))
def test_a_block_keeps_its_unitary_with_the_fewest_gates(seed):
    rng = np.random.default_rng(seed)
    used = [
        (0, 0, 2, 10, 0, 0),
        (0, 1, 2, 10, 0, 0),
    ]  # The block then has no known state.
    given = circuits_of(used + random_gates(rng, [(0, 1)], 25, seed % 3 / 2))
    merged = merge_blocks(given, 3).gates
    before, after = unitary(given.gates[2:], 2), unitary(merged[2:], 2)
    assert cirq.allclose_up_to_global_phase(before, after, atol=1e-11)
    pairs = np.sum(merged["b"][2:] >= 0)
    assert pairs <= 3
    if not np.isin(given.gates["angle"], SPECIAL[-2:]).any():
        assert pairs == cirq.num_cnots_required(before)


@pytest.mark.parametrize("seed", range(30))
def test_circuits_keep_their_states_whatever_else_is_in_the_chunk(seed):
    rng = np.random.default_rng(seed)
    pairs = [(0, 1), (2, 3), (1, 2), (0, 1), (3, 0), (2, 3)]
    lists = [
        [gate for pair in pairs for gate in random_gates(rng, [pair], 14, seed % 3 / 2)]
        for _ in range(2)
    ]
    mirrored = [(angle, 3 - a, 3 - b if b >= 0 else b, *rest) for angle, a, b, *rest in lists[0]]
    offsets, gates = merge_blocks(circuits_of(*lists, mirrored), 4)
    for index, given in enumerate([*lists, mirrored]):
        merged = gates[offsets[index] : offsets[index + 1]]
        fields = ["angle", "a", "b", "kind"]
        assert merged[fields].tolist() == merge_blocks(circuits_of(given), 4).gates[fields].tolist()
        states = unitary(merged, 4)[:, 0], unitary(circuits_of(given).gates, 4)[:, 0]
        assert cirq.allclose_up_to_global_phase(*states, atol=1e-11)
        assert np.sum(merged["b"] >= 0) <= 1 + 1 + 4 * 3
