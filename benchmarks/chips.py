"""Lattices on chips with randomly numbered qubits: gates, depth and speed beside the peers'."""

import itertools
import json
import math
import tempfile
import time
from pathlib import Path

import numpy as np
from common import (
    named_rotation,
    paper_gates,
    print_setting,
    print_table,
    pytket_circuit,
    qiskit_circuit,
    qiskit_transpiler,
    use_one_core,
)

import urcc_hw

CHIPS = Path(__file__).parents[1] / "tests" / "data" / "inputs"
TROTTER, TE_PAI = {"method": "trotter", "steps": 10}, {"method": "te-pai"}
SITES = [(row, column) for row in range(7) for column in range(7)]
BONDS = [
    f"Z{a} Z{b}"
    for (a, one), (b, other) in itertools.combinations(enumerate(SITES), 2)
    if math.dist(one, other) == 1
]
SQUARE = urcc_hw.Problem(
    name="a 7 x 7 square",
    hamiltonian=[
        ("t / 2", " + ".join(BONDS)),
        ("1 - t / 2", " + ".join(f"X{q}" for q in range(49))),
    ],
    observables={"bonds": " + ".join(BONDS)},
    initial_state="-" * 49,
    time=2,
)
CASES = [
    ("anneal_hex133", "hex133", TROTTER),
    ("anneal100", "hex156", TROTTER),
    ("anneal_hex133", "hex133", TE_PAI),
    ("anneal4x4", "grid4x4", TE_PAI),
    ("anneal4x4", "hex133", TE_PAI),
    ("hubbard6", "grid4x4", TE_PAI),
    ("hubbard6", "hex133", TE_PAI),
    (SQUARE, "hex133", TE_PAI),
]
OUR_CIRCUITS, PEER_CIRCUITS = 300, 4


def by_qiskit(lists, qubits, edges):
    from qiskit.transpiler import CouplingMap

    coupling = CouplingMap(edges)
    coupling.make_symmetric()
    transpiler = qiskit_transpiler(3, coupling)
    for gates in lists:
        circuit = transpiler.run(qiskit_circuit(gates, qubits))
        yield circuit.count_ops()["cz"], circuit.depth(lambda step: len(step.qubits) == 2)


def by_pytket(lists, qubits, edges):
    """It is given our own placement."""
    from pytket import OpType, passes
    from pytket.architecture import Architecture
    from pytket.circuit import Node, Qubit

    architecture = Architecture(edges)

    for gates in lists:
        circuit = pytket_circuit(gates, qubits)
        passes.DecomposeMultiQubitsCX().apply(circuit)
        circuit.rename_units({Qubit(qubit): Node(qubit) for qubit in range(qubits)})
        passes.RoutingPass(architecture).apply(circuit)
        passes.AutoRebase({OpType.CX, OpType.TK1}).apply(circuit)
        passes.KAKDecomposition(allow_swaps=False).apply(circuit)
        passes.AutoRebase({OpType.CZ, OpType.Rx, OpType.Rz}).apply(circuit)
        yield circuit.n_2qb_gates(), circuit.depth_2q()


def row(problem, chip, options, folder):
    device = json.loads((CHIPS / f"{chip}.json").read_text())
    labels = np.random.default_rng(0).permutation(device["qubits"]).tolist()
    device["edges"] = [[labels[a], labels[b]] for a, b in device["edges"]]
    start = time.perf_counter()
    batch = urcc_hw.generate(
        problem, folder, circuits=OUR_CIRCUITS, device=device, workers=1, **options
    )
    ours = (time.perf_counter() - start) / OUR_CIRCUITS
    table = np.genfromtxt(batch.path / "circuits.csv", delimiter=",", names=True)[:PEER_CIRCUITS]
    cells = [f"{table['two_qubit_gates'].mean():,.0f} at {table['two_qubit_depth'].mean():.0f}"]
    lists = list(paper_gates(batch, PEER_CIRCUITS, named_rotation))
    layout = json.loads((batch.path / "manifest.json").read_text())["layout"]
    for peer, edges in ((by_qiskit, device["edges"]), (by_pytket, layout["edges"])):
        start = time.perf_counter()
        gates, depth = np.mean(list(peer(lists, batch.problem.qubits, edges)), axis=0)
        speed = (time.perf_counter() - start) / PEER_CIRCUITS / ours
        cells += [f"{gates:,.0f} at {depth:.0f}", f"{speed:,.0f}"]
    return [
        batch.problem.name,
        chip,
        "10 Trotter steps" if options is TROTTER else "TE-PAI",
        *cells,
    ]


def main():
    use_one_core()
    print_setting("qiskit", "pytket")
    with tempfile.TemporaryDirectory() as scratch:
        folders = (Path(scratch, str(number)) for number in itertools.count())
        row(*CASES[3], next(folders))  # loads the kernels and the peers
        rows = [row(*case, next(folders)) for case in CASES]
    header = ["problem", "chip", "method", "urcc-hw", "Qiskit level 3", "our speed"]
    print_table([*header, "pytket", "our speed"], rows)


if __name__ == "__main__":
    main()
