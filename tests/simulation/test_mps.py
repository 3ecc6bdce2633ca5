import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.compiler import passes
from urcc_hw.mps.running import Precision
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
    with pytest.raises(InputError, match="no gate errors"):
        urcc_hw.simulate(batch, engine="mps", gate_error=0.01)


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
