import re

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import table_of

import harness
import reference


def gate_counts(problem, level, circuits, **options):
    options = {"frame": "none", "circuits": circuits, "optimize": level, **options}
    return table_of(urcc_hw.generate(problem, f"level{level}", **options)).two_qubit_gates[
        :circuits
    ]


@pytest.mark.parametrize(
    ("name", "pytket"), [("spin3", 119), ("chain12", 326), ("lih", 432), ("h2", 735)]
)
def test_fewer_gates_than_pytket_and_never_more_than_level_1(name, pytket):
    quick, network = (gate_counts(name, level, 320) for level in (1, 2))
    assert network.mean() < 0.7 * pytket
    assert np.all(network <= quick)


@pytest.mark.parametrize("method", ["urcc", "te-pai", "trotter"])
@pytest.mark.parametrize("seed", range(3))
def test_never_more_than_level_1_on_random_problems(seed, method):
    problem = harness.random_problem(seed, qubits=7)
    quick, network = (gate_counts(problem, level, 50, method=method) for level in (1, 2))
    assert np.all(network <= quick)


@pytest.mark.parametrize("qubits", [3, 4])
def test_a_circuit_on_few_qubits_grows_with_its_draw(qubits):
    """Preparing the classically computed state would take at most 9 gates, whatever the draw."""
    problem = harness.random_problem(4, qubits=qubits, strength=2)
    options = {"circuits": 12, "method": "qdrift", "frame": "none"}
    short, long = (
        table_of(urcc_hw.generate(problem, str(n), segments=n, **options)).two_qubit_gates[:12]
        for n in (100, 400)
    )
    assert long.mean() > 2 * short.mean() > 2 * 9


def test_chain100_gains_too():
    assert gate_counts("chain100", 2, 6).mean() < 0.6 * gate_counts("chain100", 1, 6).mean()


def test_a_wide_scrambled_circuit_with_many_measured_strings():
    rng = np.random.default_rng(0)
    problem = urcc_hw.Problem(
        hamiltonian=reference.sum_text(harness.random_terms(rng, 11, 90)),
        observables={f"z{qubit}": f"Z{qubit}" for qubit in range(11)},
        time=0.1,
        initial_state="01+-rl01+-r",
    )
    batch = urcc_hw.generate(problem, circuits=3, overhead=6)
    assert all(row["readout"] for row in harness.rows_of(batch))
    assert urcc_hw.validate(batch, sample=2).largest_distance < 1e-9


def test_readouts_of_more_than_64_strings():
    """Pi pulses flip the even qubits in pairs, which takes one rotation a pair and no CZ."""
    qubits = 70
    flips = " + ".join(f"X{q} X{q + 2}" for q in range(0, qubits - 2, 4))
    problem = urcc_hw.Problem(
        hamiltonian=flips,
        observables={f"z{q}": f"Z{q}" for q in range(qubits)},
        time=np.pi / 2 - 1e-9,
        initial_state="01" * 35,
    )
    batch = urcc_hw.generate(problem, circuits=2, method="te-pai")
    outcome = ["0"] * qubits
    for operation in batch.circuit(0).all_operations():
        if len(operation.qubits) == 1 and abs(operation.gate.exponent) > 0.99:
            outcome[operation.qubits[0].x] = "1"
    counts = {name: {"".join(outcome): 1} for name in batch.ids[:2]}
    urcc_hw.import_(batch, harness.write_jsonl(batch.path.parent / "r.jsonl", counts))
    expected = [-1 if q % 2 or q < qubits - 2 else 1 for q in range(qubits)]
    assert [row.value for row in urcc_hw.estimate(batch)] == expected


@pytest.mark.parametrize("level", [1, 2])
def test_gates_outside_the_light_cone_are_dropped(level):
    hamiltonian = "X0 X1 + Z1 + X2 X3 + Y2 Z3 + Z2"
    problem = harness.tiny_problem(hamiltonian=hamiltonian, initial_state="0000")
    batch = urcc_hw.generate(problem, circuits=20, method="te-pai", optimize=level, frame="none")
    texts = "".join(batch.qasm(number) for number in range(20))
    gates = re.findall(r"^(?:cz|r.)(\S*) q\[(\d)\]", texts, re.MULTILINE)
    assert {qubit for angle, qubit in gates if "3.14159" not in angle} <= {"0", "1"}
    assert len(gates) > 20
