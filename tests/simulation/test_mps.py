import numpy as np
import pytest
from scipy import linalg, stats

import urcc_hw
from urcc_hw import InputError
from urcc_hw.compiler import passes
from urcc_hw.core.register import HadamardTest, Register
from urcc_hw.mps.blocks import Unitaries
from urcc_hw.mps.running import MpsRunner, Precision
from urcc_hw.simulation import mps_engine

import harness


def anneal(spins, time=1.5, order=None):
    order = order or range(spins)
    bonds = [f"Z{order[q]} Z{order[q + 1]}" for q in range(spins - 1)]
    return urcc_hw.Problem(
        hamiltonian=[
            (f"t/{time} - 1", " + ".join(f"X{q}" for q in range(spins))),
            (f"-t/{time}", " + ".join(bonds)),
        ],
        observables={"zz": " + ".join(f"{1 / len(bonds)} {bond}" for bond in bonds)},
        time=time,
        initial_state="+" * spins,
    )


@pytest.mark.parametrize("method", ["te-pai", "urcc"])
@pytest.mark.slow
def test_run_takes_a_wide_chain_by_itself_however_it_is_numbered(method):
    problem = anneal(30, order=np.random.default_rng(0).permutation(30).tolist())
    result = urcc_hw.run(problem, method=method, circuits=70, overhead=1.5)
    harness.assert_agrees(result, urcc_hw.exact_values(problem), result["zz"].exact / 10)
    assert 0 < result.truncation < 1e-3 and not any("truncated" in w for w in result.warnings)


def test_a_truncation_that_matters_is_said_and_covers_its_error(monkeypatch, urcc):
    monkeypatch.setattr(mps_engine, "PRECISION", Precision(1, 1e-10))
    batch = urcc_hw.generate(anneal(8), "b", method="trotter", steps=4, circuits=4, shots=2000)
    urcc_hw.simulate(batch, engine="mps")
    result = urcc_hw.estimate(batch)
    error = (
        result["zz"].value - urcc_hw.exact_values(anneal(8), method="trotter", steps=4)["zz", 1.5]
    )
    assert 0.1 < abs(error) < result.truncation and "truncated" in result.warnings[0]
    assert "matrix product state" in urcc("estimate", batch)[2]


@pytest.mark.parametrize(
    "options",
    [{"method": "te-pai"}, {"method": "urcc"}],
)
@pytest.mark.slow
def test_wide_circuits_are_validated_and_a_fault_is_caught(options, monkeypatch):
    problem, merge = anneal(26), passes.merge
    checked = urcc_hw.validate(urcc_hw.generate(problem, "right", circuits=2, **options), sample=1)
    assert checked.largest_difference < checked.truncation < 1e-3 and "truncation" in str(checked)

    def faulty(draws, *rest):
        rotations = draws.rotations.copy()
        rotations["angle"] *= 0.9
        return merge(draws._replace(rotations=rotations), *rest)

    with monkeypatch.context() as patch:
        patch.setattr(passes, "merge", faulty)
        batch = urcc_hw.generate(problem, "wrong", circuits=2, **options)
    with pytest.raises(InputError, match="away from its draw's"):
        urcc_hw.validate(batch, sample=1)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "terms"), [("te-pai", "Z10 Z11"), ("urcc", "Z0")])
def test_wide_circuits_with_idle_qubits_are_validated(method, terms):
    problem = urcc_hw.Problem(
        lattice={"chain": 24},
        hamiltonian=[{"bonds": "Z[i] Z[j]", "sites": "0.7 X[i]"}],
        observables={"o": terms},
        time=0.4,
        initial_state={"repeat": "0"},
    )
    batch = urcc_hw.generate(problem, method=method, circuits=10)
    assert urcc_hw.validate(batch).largest_difference < 1e-4


@pytest.mark.slow
def test_a_chain_of_60_needs_hundreds_of_circuits_and_reaches_its_error():
    row = urcc_hw.run(anneal(60, 3.0), method="te-pai", error=0.02)["zz"]
    assert row.circuits < 1000 and np.ptp(row.interval) / 2 < 0.025
    assert abs(row.value - row.exact) < harness.SIGMAS * row.stderr


def test_early_times_do_not_dilute_a_late_ones_truncation(monkeypatch):
    monkeypatch.setattr(mps_engine, "PRECISION", Precision(2))

    def truncation(name, times):
        problem = urcc_hw.Problem(
            lattice={"chain": 6},
            hamiltonian=[{"bonds": "Z[i] Z[j]", "sites": "X[i]"}],
            observables={"z": {"sites": "Z[i]"}},
            time=times,
            initial_state="000000",
        )
        batch = urcc_hw.generate(
            problem, name, method="trotter", segments=4, circuits=2, optimize=1
        )
        urcc_hw.simulate(batch, engine="mps", workers=1)
        return urcc_hw.estimate(batch).truncation

    assert truncation("all", [0.001, 0.002, 2]) == pytest.approx(truncation("late", 2), rel=0.2)


def random_circuit(qubits, seed, strength):
    """Return gates on any pairs, in either order, and the state that they give as a tensor."""
    rng, gates = np.random.default_rng(seed), []
    state = np.eye(2**qubits)[0].reshape([2] * qubits)
    for _ in range(12 * qubits):
        on = rng.choice(qubits, rng.integers(1, min(qubits, 2) + 1), replace=False).tolist()
        square = rng.normal(size=(2 * len(on), 2 * len(on), 2)) @ [1, 1j]
        matrix = linalg.expm((square - square.conj().T) * (strength if len(on) == 2 else 1))
        gates.append(("unitary", matrix, on))
        moved = np.moveaxis(state, on, range(len(on)))
        moved = (matrix @ moved.reshape(len(matrix), -1)).reshape(state.shape)
        state = np.moveaxis(moved, range(len(on)), on)
    return Unitaries.of(gates), state


def amplitudes(state):
    joined = np.ones(1)
    for tensor in state.tensors:
        joined = np.tensordot(joined, tensor, 1)
    return joined[..., 0].transpose(state.places)


@pytest.mark.slow
@pytest.mark.parametrize("register", [Register(1), Register(2), Register(7), HadamardTest(7)])
def test_an_untruncated_state_is_the_state_vector(register):
    gates, exact = random_circuit(register.size, 0, 1.0)
    state = MpsRunner(gates, register).run(gates, Precision(64, 0))
    assert amplitudes(state) == pytest.approx(exact, abs=1e-11) and state.truncation < 1e-10
    probabilities, bits = np.abs(exact) ** 2, np.indices(exact.shape)
    parities = [[], [0], list(range(register.size))[::-3]]
    means = [np.sum(probabilities * (-1) ** bits[qubits].sum(axis=0)) for qubits in parities]
    assert state.means(parities) == pytest.approx(means, abs=1e-11)
    outcomes = np.ravel_multi_index(state.sample(100_000, np.random.default_rng(0)).T, exact.shape)
    observed = np.bincount(outcomes, minlength=exact.size)
    assert stats.chisquare(observed, 100_000 * probabilities.ravel()).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("precision", [Precision(6, 0), Precision(64, 1e-6)])
def test_the_reported_truncation_is_about_the_distance_from_the_true_state(precision):
    gates, exact = random_circuit(10, 1, 0.01)
    state = MpsRunner(gates, Register(10)).run(gates, precision)
    distance = 2 * np.sqrt(1 - abs(np.vdot(amplitudes(state), exact)) ** 2)
    assert np.linalg.norm(amplitudes(state)) == pytest.approx(1, abs=1e-10)
    assert distance > 1e-3 and distance == pytest.approx(state.truncation, rel=0.25)
