"""A product formula's layers, from the draws to the gates of the files."""

from collections import defaultdict

import numpy as np
import pytest

from urcc_hw.compiler.directed import to_directed
from urcc_hw.compiler.dressing import dressed
from urcc_hw.compiler.gates import CNOT, ECR, GATE
from urcc_hw.compiler.levels import Compiler
from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words
from urcc_hw.core.register import UNCONTROLLED, HadamardTest, Register
from urcc_hw.devices.layout import Layout
from urcc_hw.gatesets.table import GATE_SETS
from urcc_hw.measurement.clifford import diagonalised
from urcc_hw.measurement.groups import Group
from urcc_hw.sampling.draws import DRAWN, NO_LAYER, ROTATION, Draws

# The sites of a 3 x 3 lattice are numbered row by row. Its bonds come in four colours.
SITES = 9
COLOURS = [
    [(0, 1), (3, 4), (6, 7)],
    [(7, 8), (4, 5), (1, 2)],
    [(2, 5), (1, 4), (0, 3)],
    [(4, 7), (5, 8), (3, 6)],
]
BONDS = [bond for colour in COLOURS for bond in colour]
SNAKE = [[0, 1], [1, 2], [2, 5], [4, 5], [3, 4], [3, 6], [6, 7], [7, 8]]
LATTICE = Layout(SITES, list(range(SITES)), [list(bond) for bond in BONDS], SNAKE, [])
LINE = Layout(SITES, list(range(SITES)), SNAKE, SNAKE, [])
BUILDS = {
    "paper": (0, None, []),
    "quick": (1, None, []),
    "blocks": (2, None, ["blocks"]),
    "ladders": (2, LATTICE, ["ladders", "blocks"]),
}


def formula(colours=COLOURS):
    """Return two steps of an Ising model, as a label, a layer and a branch for each rotation."""
    step = [[f"Z{a} Z{b}" for a, b in colour] for colour in colours]
    step.append([f"X{site}" for site in range(SITES)])
    return [
        (label, layer, UNCONTROLLED) for layer, labels in enumerate(2 * step, 1) for label in labels
    ]


def compiled(rows, level, layout, passes, ancillas=0, measured=None):
    labels = list(dict.fromkeys(label for label, _, _ in rows))
    rotations = np.zeros(len(rows), ROTATION)
    rotations[["pauli", "layer", "branch"]] = [(labels.index(name), *rest) for name, *rest in rows]
    rotations["angle"] = np.random.default_rng(0).uniform(0.1, 0.4, len(rows))
    strings = pauli_words(map(Pauli.from_label, labels), SITES)
    draws = Draws(strings, np.array([0, len(rows)]), rotations, np.ones(1))
    terms = list(map(Pauli.from_label, measured or [f"Y{site}" for site in range(SITES)]))
    clifford, basis = diagonalised(terms)
    group = Group.of(basis, {"o": PauliSum(dict.fromkeys(terms, 1.0))}, clifford)
    register = HadamardTest(SITES) if ancillas else Register(SITES)
    compiler = Compiler("+" * SITES, [group], register, layout, passes)
    first = np.zeros(1, np.int64)
    return compiler.compile(draws, first, compiler.bases(first, 0, first), level).circuits


def pairs_of(circuits):
    """Return each two-qubit gate's layer and pair, and check that no other gate has a layer."""
    gates = circuits.gates
    assert np.all(gates["layer"][gates["b"] < 0] == NO_LAYER)
    rows = gates[gates["b"] >= 0][["layer", "a", "b"]].tolist()
    return [(layer, (min(a, b), max(a, b))) for layer, a, b in rows]


def pairs_by_layer(circuits):
    found = defaultdict(set)
    for layer, pair in pairs_of(circuits):
        found[layer].add(pair)
    return found


def assert_aligned(circuits):
    """Check that a layer's pairs are disjoint, and that layers never fall along a qubit."""
    reached = defaultdict(int)
    for layer, pair in pairs_of(circuits):
        for qubit in pair if layer > NO_LAYER else ():
            assert layer >= reached[qubit]
            reached[qubit] = layer
    for layer, pairs in pairs_by_layer(circuits).items():
        assert layer <= NO_LAYER or len({q for pair in pairs for q in pair}) == 2 * len(pairs)


def test_a_gate_takes_24_bytes():
    assert GATE.itemsize == 24


@pytest.mark.parametrize("build", BUILDS)
def test_each_layer_has_the_pairs_of_its_colour(build):
    circuits = compiled(formula(), *BUILDS[build])
    assert pairs_by_layer(circuits) == {
        first + number: set(colour) for first in (1, 6) for number, colour in enumerate(COLOURS)
    }
    assert_aligned(circuits)


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("seed", range(8))
def test_layers_stay_aligned_among_events(seed, build):
    rng, (level, layout, passes) = np.random.default_rng(seed), BUILDS[build]
    ancillas = 0 if layout else seed % 2
    rows = formula([rng.permutation(colour).tolist() for colour in COLOURS])
    for _ in range(10):
        a, b = BONDS[rng.integers(len(BONDS))]
        event = (
            f"{rng.choice(['Y', 'Z'])}{a} Z{b}",
            DRAWN,
            rng.integers(2) if ancillas else UNCONTROLLED,
        )
        rows.insert(rng.integers(len(rows)), event)
    circuits = compiled(rows, level, layout, passes, ancillas)
    assert_aligned(circuits)
    found = pairs_by_layer(circuits)
    assert set(found) <= {DRAWN, 1, 2, 3, 4, 6, 7, 8, 9} and DRAWN in found and len(found) > 6
    assert all(pairs <= set(COLOURS[(n - 1) % 5]) for n, pairs in found.items() if n != DRAWN)


def test_a_rebuilt_block_takes_the_layer_of_its_first_formula_gate():
    rows = [("Z1 Z2", 1), ("X1", 2), ("Y1", 3), ("Z1", 4)]  # The block then starts entangled.
    rows += [("Y0 Z1", DRAWN), ("Z0 Z1", 5), ("X0", 6), ("X0 Y1", 7), ("Y0 X1", 8)]
    circuits = compiled([(*row, UNCONTROLLED) for row in rows], *BUILDS["blocks"])
    assert pairs_of(circuits) == [(1, (1, 2))] + [(5, (0, 1))] * 3


@pytest.mark.parametrize(("between", "layer"), [([], 2), ([("Z1 Z2", 1)], DRAWN)])
def test_an_event_joins_a_layer_only_where_no_earlier_layer_follows_it(between, layer):
    rows = [("Z0 Z1", DRAWN), *between, ("Z0 Z1", 2)]
    circuits = compiled([(*row, UNCONTROLLED) for row in rows], *BUILDS["quick"])
    assert [found for found, pair in pairs_of(circuits) if pair == (0, 1)] == [layer] * 2


@pytest.mark.parametrize(("level", "passes"), [(1, []), (2, ["swaps"])])
def test_swaps_have_no_layer_and_the_bonds_that_they_serve_keep_theirs(level, passes):
    layers = [layer for layer, _ in pairs_of(compiled(formula(), level, LINE, passes))]
    assert layers.count(NO_LAYER) > 0 == layers.count(NO_LAYER) % 3
    assert set(layers) == {NO_LAYER, 1, 2, 3, 4, 6, 7, 8, 9}
    assert all(layers.count(layer) >= 6 for layer in set(layers) - {NO_LAYER})


def test_networks_and_measurements_have_no_layer():
    strings = ["Z0 Z1 Z2", "X0 X1 Y2", "Y0 Z1 X2", "X0 Z1 Z2", "Y0 Y1 Y2"]
    rows = [(label, n, UNCONTROLLED) for n, label in enumerate(3 * strings, 1)]
    assert set(pairs_by_layer(compiled(rows, 2, None, ["network"]))) == {NO_LAYER}
    circuits = compiled(formula(), 1, None, [], measured=["X0 X8", "Z0 Z8"])
    assert pairs_by_layer(circuits)[NO_LAYER] == {(0, 8)}


@pytest.mark.parametrize(
    ("name", "dialect", "directed"),
    [
        *[("cz", dialect, None) for dialect in ("qasm3", "ibm", "braket-ionq", "braket-iqm")],
        ("cz", "ibm", CNOT),
        ("cz", "ibm", ECR),
        ("rzz", "qasm3", None),
        ("clifford+t", "qasm3", None),
    ],
)
def test_lowering_folding_and_twirling_keep_the_layers(name, dialect, directed):
    rows = formula()
    rows.insert(20, ("Y0 Z8", DRAWN, UNCONTROLLED))
    circuits, gate_set = compiled(rows, *BUILDS["blocks"]), GATE_SETS[name](dialect, 2, 0)
    lowered = gate_set.lower(circuits, SITES)
    assert pairs_by_layer(lowered) == pairs_by_layer(circuits)
    assert_aligned(lowered)

    def change(given):
        flips = np.ones((1, SITES), bool)
        given = dressed(given, np.array([3.0]), True, flips, 0, np.arange(1))
        return to_directed(given, directed, np.tri(SITES, dtype=bool)) if directed else given

    folded = gate_set.lower_with(change, circuits, SITES)
    assert pairs_of(folded) == [row for row in pairs_of(lowered) for _ in range(3)]
