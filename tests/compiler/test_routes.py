"""Circuits along a route, in another order of the modes, or with no phases equal their draws."""

import itertools

import numpy as np
import pytest

from urcc_hw.compiler.levels import BLOCKS, LADDERS, MODES, PHASES, ROUTE, Compiler
from urcc_hw.compiler.swaps import routes
from urcc_hw.core.modes import AS_NUMBERED, Reordering, SwapNetwork, modes_of
from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.devices.layout import Layout
from urcc_hw.gatesets.cz_lowering import lower_to_cz
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.sampling.draws import DRAWN, NO_LAYER, ROTATION, Draws
from urcc_hw.sampling.table import METHODS
from urcc_hw.simulation.state_vector import probabilities

import reference

pytestmark = pytest.mark.slow  # From a cold start, their kernels take long to compile.

QUBITS, CIRCUITS = 5, 6
TO_Z = {"X": "+-", "Y": "rl", "Z": "01"}


def annihilator(mode):
    string, rest = "Z" * mode, "I" * (QUBITS - mode - 1)
    return (reference.matrix(f"{string}X{rest}") + 1j * reference.matrix(f"{string}Y{rest}")) / 2


@pytest.mark.parametrize("seed", range(6))
def test_a_reordered_string_is_the_same_product_of_fermionic_operators(seed):
    rng = np.random.default_rng(seed)
    order = rng.permutation(QUBITS).tolist()
    change, lowering = Reordering(order), [annihilator(mode) for mode in range(QUBITS)]
    majoranas = [(a + a.conj().T, 1j * (a.conj().T - a)) for a in lowering]
    strings = {
        Pauli.from_dense(letters): reference.matrix(letters)
        for letters in map("".join, itertools.product("IXYZ", repeat=QUBITS))
    }
    for count in (2, 2, 4, 4, 3):
        factors = [divmod(int(n), 2) for n in rng.choice(2 * QUBITS, count, replace=False)]
        before = np.linalg.multi_dot([majoranas[mode][kind] for mode, kind in factors])
        after = np.linalg.multi_dot([majoranas[order.index(mode)][kind] for mode, kind in factors])
        pauli = max(strings, key=lambda p: abs(np.vdot(strings[p], before)))
        phase, (image, sign) = np.vdot(strings[pauli], before) / 2**QUBITS, change(pauli)
        assert np.allclose(after, phase * sign * strings[image])
        assert modes_of(pauli) == (None if count % 2 else sum({1 << mode for mode, _ in factors}))


def random_draws(rng, controlled, prepared):
    """Return circuits that share a formula of hops and other strings, with events between."""
    letters = [
        "".join(rng.choice(list("IIXYZ"), QUBITS)).replace("I" * QUBITS, "Z" * QUBITS)
        for _ in range(8)
    ]
    for low, high in itertools.combinations(range(QUBITS), 2):
        ends = "I" * low, "Z" * (high - low - 1), "I" * (QUBITS - high - 1)
        letters += [
            "X".join(ends),
            "Y".join(ends),
            "Z".join([ends[0], "I" * len(ends[1]), ends[2]]),
        ]
    rows = [
        row
        for pair in rng.integers(10, size=7)
        for row in 8 + 3 * pair + np.arange(rng.integers(2, 4))
    ]
    formula = np.zeros(2 * prepared + len(rows), ROTATION)
    formula["pauli"], formula["branch"] = [*range(2 * prepared), *rows], UNCONTROLLED
    formula["layer"] = [NO_LAYER] * (2 * prepared) + list(range(1, len(rows) + 1))
    formula["angle"] = rng.choice([0.7, 0.7, 0.7, -1.1], len(formula))
    circuits = []
    for count in range(CIRCUITS):
        events = np.zeros(count, ROTATION)
        events["pauli"], events["layer"] = rng.integers(len(letters), size=count), DRAWN
        events["angle"] = rng.choice([0.9, -0.4, np.pi], count)
        events["branch"] = rng.integers(2, size=count) if controlled else UNCONTROLLED
        circuits.append(
            np.insert(formula, np.sort(rng.integers(2 * prepared, len(formula), count)), events)
        )
    paulis = pauli_words(map(Pauli.from_dense, letters), QUBITS)
    offsets = np.cumsum([0, *map(len, circuits)])
    return Draws(paulis, offsets, np.concatenate(circuits), np.ones(CIRCUITS))


def compiled(draws, state, basis, passes, controlled=False, sparse=True, network=AS_NUMBERED):
    register = METHODS["urcc" if controlled else "te-pai"].register(QUBITS)
    line = [[q, q + 1] for q in range(register.size - 1)]
    layout = Layout(register.size, list(range(register.size)), line, line, []) if sparse else None
    terms = {Pauli.from_label(f"{letter}{q}"): 1.0 for q, letter in enumerate(basis)}
    groups = GROUPINGS["ldf"]({"o": PauliSum(terms)}, Forecast(state))
    compiler, zeros = (
        Compiler(state, groups, register, layout, passes, network),
        np.zeros(len(draws.weights), int),
    )
    return compiler.compile(draws, zeros, compiler.bases(zeros, 0, zeros), 2)


def assert_equal_to_draws(result, draws, state, basis, controlled=False):
    size, bras = QUBITS + controlled, np.ones((1, 1))
    for letter in basis:
        bras = np.kron(bras, np.conj([reference.ket(ket) for ket in TO_Z[letter]]))
    zero, one = (
        reference.branch_unitaries(draws, QUBITS, b) @ reference.ket(state) for b in (0, 1)
    )
    circuits = lower_to_cz(result.circuits, size)
    for number, ends in enumerate(itertools.pairwise(circuits.offsets)):
        branches = [(zero[number] + sign * one[number]) / 2 for sign in (1, -1)[: 1 + controlled]]
        expected = np.abs(bras @ np.transpose(branches)).reshape([2] * size) ** 2
        found = probabilities(circuits.gates[slice(*ends)], size).reshape([2] * size).T
        places = range(size) if result.places is None else result.places[number]
        assert found.transpose(places) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("seed", range(32))
def test_any_circuit_is_right_in_any_swap_network(seed):
    rng = np.random.default_rng(seed)
    controlled, sparse, prepared = bool(seed & 1), bool(seed & 2), seed % 5 == 0
    state = "".join(rng.choice(list("01+-rl" if seed & 4 else "01"), QUBITS))
    basis = "".join(rng.choice(list("XYZ" if seed & 8 else "Z"), QUBITS))
    rounds = tuple(tuple(range(n % 2, QUBITS - 1, 2)) for n in range(rng.integers(QUBITS + 1)))
    network = SwapNetwork(tuple(rng.permutation(QUBITS).tolist()), rounds)
    draws, passes = (
        random_draws(rng, controlled, prepared),
        [MODES, PHASES, BLOCKS][: 1 + seed // 11],
    )
    result = compiled(draws, state, basis, passes, controlled, sparse, network)
    assert_equal_to_draws(result, draws, state, basis, controlled)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("way", [ROUTE, LADDERS])
def test_any_circuit_is_right_along_its_formulas_route_or_in_ladders(seed, way):
    rng = np.random.default_rng(seed)
    state = "".join(rng.choice(list("01+-rl" if seed % 2 else "01"), QUBITS))
    basis, draws = "".join(rng.choice(list("XYZ"), QUBITS)), random_draws(rng, False, seed % 3 == 0)
    assert_equal_to_draws(compiled(draws, state, basis, [way, PHASES]), draws, state, basis)


def test_a_formula_is_routed_once_for_all_its_circuits(monkeypatch):
    calls, search = [], routes._searched
    monkeypatch.setattr(routes, "_searched", lambda *given: calls.append(1) or search(*given))
    compiled(random_draws(np.random.default_rng(0), False, False), "+" * 5, "Z" * 5, [ROUTE])
    assert len(calls) == 1


def one_circuit(labels, angles):
    rotations = np.zeros(len(labels), ROTATION)
    rotations["pauli"], rotations["angle"] = range(len(labels)), angles
    rotations["branch"] = UNCONTROLLED
    paulis = pauli_words(map(Pauli.from_label, labels), QUBITS)
    return Draws(paulis, np.array([0, len(labels)]), rotations, np.ones(1))


@pytest.mark.parametrize("state", ["00", "01", "+-", "ll", "1+", "r0", "-l"])
def test_two_rotations_are_dropped_just_if_they_give_a_phase(state):
    state, strings = state + "000", list(map("".join, itertools.product("XYZ", repeat=2)))
    start = reference.ket(state)
    for (first, second), sign in itertools.product(itertools.combinations(strings, 2), (1, -1)):
        draws = one_circuit([reference.label(first), reference.label(second)], [0.7, 0.7 * sign])
        overlap = abs(np.vdot(start, reference.branch_unitaries(draws, QUBITS, 0)[0] @ start))
        # No basis commutes with both, so the light cone alone drops nothing.
        counts = [
            np.sum(compiled(draws, state, basis, [PHASES], sparse=False).circuits.gates["b"] >= 0)
            for basis in ("XXZZZ", "YYZZZ", "XZZZZ")
        ]
        assert (max(counts) == 0) == (overlap > 1 - 1e-12), (first, second, sign)


def test_the_parts_of_a_controlled_flip_share_their_rungs():
    draws = one_circuit(["X1", "Z0 X1", "Z0 X1 Z2", "X1 Z2"], [0.3, 0.4, 0.5, 0.6])
    result = compiled(draws, "+r+00", "YZYZZ", [LADDERS])
    assert np.sum(result.circuits.gates["b"] >= 0) == 4
    assert_equal_to_draws(result, draws, "+r+00", "YZYZZ")
