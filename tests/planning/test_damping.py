"""The forecast of the damping, and what a plan does where no signal survives."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

import urcc_hw
from urcc_hw.compiler.gates import GATE
from urcc_hw.planning.noise_cones import _losses_in_cones
from urcc_hw.planning.survival import LEAST_DAMPING

import harness

pytestmark = pytest.mark.slow  # From a cold start, their kernels take long to compile.

LETTERS = " XZY"


def chain(spins, time, **changes):
    fields = {
        "lattice": {"chain": spins},
        "hamiltonian": [{"bonds": "Z[i] Z[j]", "sites": "0.7 X[i]"}],
        "observables": {"z": "Z1"},
        "time": time,
        "initial_state": {"repeat": "0"},
    }
    return urcc_hw.Problem(**fields | changes)


def gates_in_cone(gates, read):
    """Carry a plain list of generators back, with Qiskit's Pauli algebra."""

    def string(axes):
        return Pauli("".join(axes.get(q, "I") for q in reversed(range(len(read)))))

    generators, inside = [string(dict.fromkeys(np.flatnonzero(read), "Z"))], []
    for place, (angle, a, b, kind, _, _) in reversed(list(enumerate(gates.tolist()))):
        first, circuit = LETTERS[kind & 3], QuantumCircuit(len(read))
        if b >= 0:
            inside += [place] * any((g.x | g.z)[[a, b]].any() for g in generators)
            turns = {"X": ["h"], "Y": ["sdg", "h"], "Z": []}
            for qubit, letter in ((a, first), (b, LETTERS[kind >> 2])):
                for name in turns[letter]:
                    getattr(circuit, name)(qubit)
            undo = circuit.inverse()
            circuit.cz(a, b)
            circuit.compose(undo, inplace=True)
        elif angle % (np.pi / 2) == 0:
            getattr(circuit, f"r{first.lower()}")(angle, a)
        elif any(g.anticommutes(string({a: first})) for g in generators):
            generators.append(string({a: first}))
        generators = [g.evolve(circuit) for g in generators]
    return inside


@pytest.mark.parametrize("seed", range(3))
def test_the_cone_is_that_of_a_plain_list_of_generators(seed):
    rng, qubits = np.random.default_rng(seed), 7
    gates = np.zeros(50, GATE)
    for gate in gates:
        gate["a"], gate["b"], gate["kind"] = rng.integers(qubits - 1), -1, rng.integers(1, 4)
        if rng.random() < 0.5:
            gate["b"], gate["kind"] = gate["a"] + 1, gate["kind"] + 4 * rng.integers(1, 4)
        else:
            gate["angle"] = rng.choice([0.3, 0.3, np.pi / 2, -np.pi / 2, np.pi])
    read = np.eye(qubits, dtype=bool)[[1, 3]] | np.eye(qubits, dtype=bool)[[1, 4]]
    # Each gate's loss is a bit of the sum.
    losses, coins = 2.0 ** np.arange(50), rng.integers(2**63, size=51)
    sums = _losses_in_cones(gates, read, losses, np.zeros(qubits), coins)[:, 0]
    assert sums.tolist() == [losses[gates_in_cone(gates, row)].sum() for row in read]
    assert 0 < sums[0] < losses[gates["b"] >= 0].sum()


def test_a_qubit_waits_only_inside_the_cone_and_after_its_first_gate():
    cz, gates = 2 + 4 * 2, np.zeros(5, GATE)
    gates["a"], gates["b"], gates["kind"] = [0, 1, 1, 1, 3], [1, 2, 2, 2, 4], cz
    read, idle = np.eye(5, dtype=bool), 10.0 ** np.arange(5)
    sums = _losses_in_cones(gates, read, np.ones(5), idle, np.full(6, 5))
    assert sums.tolist() == [[1, 3], [4, 0], [3, 0], [1, 0], [1, 0]]


def simulated_damping(problem, options, name, **noise):
    """Return the ratio of a noisy run's value to that of the same circuits without noise."""
    rows = []
    for folder, rates in (("clean", {}), ("noisy", noise)):
        batch = urcc_hw.generate(problem, folder, workers=1, **options)
        urcc_hw.simulate(batch, workers=1, **rates)
        rows.append(urcc_hw.estimate(batch, centring=False)[name])
    clean, noisy = rows
    ratio = noisy.value / clean.value
    return ratio, harness.SIGMAS * math.hypot(noisy.stderr, ratio * clean.stderr) / abs(clean.value)


@pytest.mark.parametrize("gateset", ["cz", "rzz"])
def test_the_forecast_matches_a_noisy_run_whose_term_stays_one_string(gateset):
    """Z1 commutes with H, so every gate in its cone does damp all of it."""
    observables = {"z": "Z1", "rest": " + ".join(f"X{q}" for q in range(2, 9))}
    bonds = [{"bonds": "Z[i] Z[j]"}]
    problem = chain(9, 0.4, hamiltonian=bonds, initial_state="+0+++++++", observables=observables)
    options = {"method": "trotter", "steps": 1, "optimize": 1, "gateset": gateset}
    line = {"edges": [[q, q + 1] for q in range(8)], "qubits": 9}
    device = line | {"edge_errors": [0.06] * 8, "readout_errors": [0.03] * 9}
    (row,) = urcc_hw.plan(problem, error={"z": 0.1}, device=device, **options)
    options |= {"circuits": 20, "shots": 2000, "device": line}
    ratio, tolerance = simulated_damping(problem, options, "z", gate_error=0.06, readout_error=0.03)
    assert abs(row.damping - ratio) < tolerance < 0.03
    assert 0.94**row.two_qubit_gates < ratio - 5 * tolerance


@pytest.mark.parametrize("method", ["te-pai", "urcc"])
def test_the_forecast_lies_between_a_noisy_run_and_the_whole_circuit(method):
    """An error in the cone may miss the part of a term that matters, so the run keeps more."""
    spins = {"te-pai": 10, "urcc": 5}[method]
    problem = chain(spins, 0.6, observables={"z": {"sites": "Z[i]", "mean": True}})
    options = {"method": method, "steps": 2, "overhead": 2, "frame": "trotter"}
    (row,) = urcc_hw.plan(problem, gate_error=0.02, **options)
    options |= {"circuits": 300, "shots": 100}
    ratio, tolerance = simulated_damping(problem, options, "z", gate_error=0.02)
    whole = (1 - 0.02 * 16 / 15) ** row.two_qubit_gates
    assert whole < row.damping < ratio + tolerance < 1
    assert ratio - tolerance < row.damping**0.25


def test_an_ancilla_brings_distant_events_into_the_cone():
    problem = chain(8, 0.1, observables={"z": {"each_site": "Z[i]"}})
    options = {"frame": "none", "overhead": 1.5, "optimize": 1, "gate_error": 0.002, "shots": 1}
    rows = [urcc_hw.plan(problem, method=m, **options)[m] for m in ("te-pai", "urcc")]
    plain, controlled = (math.log(row.damping) / -0.002 / row.two_qubit_gates for row in rows)
    assert plain < 0.6 and controlled > 0.9


@pytest.mark.parametrize("drive", ["0.7", "cos(t)"])
def test_the_longest_time_works_and_a_far_longer_one_does_not(drive):
    def plan(time):
        blocks = [{"bonds": "Z[i] Z[j]"}, {"coefficient": drive, "sites": "X[i]"}]
        problem = chain(10, time, hamiltonian=blocks, observables={"z": "Z5"})
        return urcc_hw.plan(problem, method="te-pai", gate_error=0.05, error=0.1)

    lost = plan(5)
    assert lost.recommended is None and lost["te-pai"].damping < LEAST_DAMPING
    assert f"the longest time that would work is about {lost.longest_time}," in str(lost)
    shorter = plan(lost.longest_time)
    assert shorter.recommended == "te-pai" and shorter.longest_time is None
    assert plan(1.6 * lost.longest_time).recommended is None


def test_a_plan_with_no_signal_prints_no_command_and_is_no_failure(urcc):
    Path("chain.toml").write_text(
        'lattice = { chain = 5 }\ntime = 1\ninitial_state = "00000"\n[[hamiltonian]]\n'
        'bonds = "Z[i] Z[j]"\nsites = "X[i]"\n[observables]\nz = "Z2"\n'
    )
    arguments = "plan", "chain.toml", "--method", "trotter", "--steps", 20, "--gate-error", 0.1
    status, output, _ = urcc(*arguments)
    assert status == 0 and output.endswith("recommended: nothing\n")
    assert "no signal survives" in output and "urcc generate" not in output
    printed = json.loads(urcc(*arguments, "--json")[1])
    # Steps that are fixed do not become fewer with the time.
    assert (printed["recommended"], printed["command"], printed["longest_time"]) == (None,) * 3


def test_assumed_errors_warn_but_withhold_nothing_unless_there_is_a_device():
    problem, line = chain(5, 150, observables={"z": "Z2"}), [[q, q + 1] for q in range(4)]
    options = {"method": "trotter", "dt": 0.1, "optimize": 1, "error": 3}
    nominal = urcc_hw.plan(problem, **options)
    assert nominal.recommended == "trotter" and "would survive" in str(nominal)
    assert urcc_hw.plan(problem, device=line, **options).recommended is None
