"""Every mitigation in every frame and method, under plain noise and through written files."""

import shutil

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of
from urcc_hw.estimation.seen_gates import seen_shares

import harness

QUENCH = urcc_hw.Problem(
    lattice={"chain": 6},
    hamiltonian=[{"bonds": "Z[i] Z[j]", "sites": "0.7 X[i]"}],
    observables={"z": {"sites": "Z[i]", "mean": True}},
    initial_state="000000",
    time=1,
)
EXCHANGE = urcc_hw.Problem(
    lattice={"chain": 4},
    hamiltonian=[{"bonds": "Z[i] Z[j] + X[i] X[j] + 0.5 Y[i] Y[j]", "sites": "0.3 X[i]"}],
    observables={"z": "Z1"},
    initial_state="0100",
    time=0.2,
)
FRAMES = ("none", "commuting", "trotter")
EVERY_WAY = [(method, frame) for method in ("urcc", "te-pai") for frame in FRAMES]
EVERY_WAY += [("qdrift", "auto"), ("trotter", "auto")]


def with_gate_noise(batch, errors=0.3, **more):
    """Simulate so many errors in a circuit, and return the probability of each."""
    gates = [int(r["two_qubit_gates"]) for r in harness.rows_of(batch) if r["noise_scale"] == "1"]
    urcc_hw.simulate(batch, gate_error=errors / np.mean(gates), **more)
    return errors / np.mean(gates)


def target(batch):
    """Return what a mitigation should give: the exact value, or a biased method's own mean."""
    if manifest_of(batch).options.method in ("urcc", "te-pai"):
        return next(iter(urcc_hw.exact_values(batch.problem).values()))
    twin = urcc_hw.Batch(shutil.copytree(batch, "twin"))
    harness.import_exact_outcomes(twin)
    return urcc_hw.estimate(twin)["z"].value


def assert_mended(row, due):
    """A model's error is a limit and no scatter, so only the rest of the error gets leeway."""
    parts = row.mitigated_errors
    allowed = harness.SIGMAS * np.hypot(parts["sampling"], parts["readout_rates"])
    allowed += 3**0.5 * (parts["model"] + parts["unfolded_noise"])
    assert abs(row.mitigated - due) < allowed < abs(row.value - due)


def test_in_the_trotter_frame_normalising_gives_no_value_and_names_a_way_that_works(urcc):
    batch = urcc_hw.generate(QUENCH, circuits=600, shots=20)
    urcc_hw.simulate(batch, gate_error=0.01)
    result = urcc_hw.estimate(batch, normalise=True)
    assert result["z"].mitigated is None and result["z"].value
    assert "two-qubit gates can damp the sign" in result.warnings[-1]
    assert "--noise-scales 1,3,5" in result.warnings[-1] and "--extrapolate" in result.warnings[-1]
    assert urcc("estimate", batch, "--normalise")[0] == 0
    urcc_hw.simulate(batch)
    row = urcc_hw.estimate(batch, normalise=True)["z"]
    assert abs(row.mitigated - 0.6003) < harness.SIGMAS * row.mitigated_stderr < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(
    "options", [{"optimize": 1}, {}, {"device": harness.line_device(7)}], ids=["1", "2", "line"]
)
@pytest.mark.parametrize("problem", [QUENCH, EXCHANGE], ids=["quench", "exchange"])
def test_a_normalised_value_is_right_or_absent(problem, options, frame):
    batch = urcc_hw.generate(problem, circuits=2000, shots=10, frame=frame, **options)
    probability = with_gate_noise(batch, 0.4)
    row, share = urcc_hw.estimate(batch, normalise=True)["z"], seen_shares(batch)(np.arange(2000))
    # A random Pauli pair erases what it meets with 16 / 15 of its probability.
    measured = np.log(row.damping) / (0.4 / probability * np.log(1 - 16 / 15 * probability))
    spread = row.damping_stderr / row.damping / 0.43
    assert share == pytest.approx(measured, abs=harness.SIGMAS * spread + 0.05)
    assert (row.mitigated is None) == (share < 0.5)
    assert row.mitigated is not None or frame != "none"
    if row.mitigated is not None:
        parts, due = row.mitigated_errors, target(batch)
        assert abs(row.mitigated - due) < harness.SIGMAS * parts["sampling"] + 1.8 * parts["model"]
        assert abs(row.mitigated - due) < abs(row.value - due)


@pytest.mark.parametrize("method", ["te-pai", "trotter"])
def test_normalising_needs_an_ancilla(method):
    urcc_hw.run(EXCHANGE, "plain", circuits=40, shots=1, method=method)
    with pytest.raises(InputError, match="ancilla"):
        urcc_hw.estimate("plain", normalise=True)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "frame"), EVERY_WAY)
def test_extrapolation_mends_gate_and_readout_errors(method, frame):
    options = {"method": method, "frame": frame, "twirl": True, "noise_scales": (1, 3, 5)}
    sizes = {"segments": 12} if frame == "auto" else {"overhead": 1.3}
    batch = urcc_hw.generate(EXCHANGE, circuits=3000, shots=200, **options, **sizes)
    due = target(batch)
    with_gate_noise(batch, readout_error=(0.01, 0.04))
    result = urcc_hw.estimate(batch, extrapolate=True)
    assert_mended(result["z"], due)
    assert "folds" not in str(result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "frame"), EVERY_WAY)
def test_readout_correction_mends_readout_errors(method, frame):
    sizes = {"segments": 12} if frame == "auto" else {"overhead": 1.3}
    batch = urcc_hw.generate(
        EXCHANGE, circuits=3000, shots=5000, method=method, frame=frame, **sizes
    )
    due = target(batch)
    urcc_hw.simulate(batch, readout_error=(0.03, 0.12))
    assert_mended(urcc_hw.estimate(batch, correct_readout=True)["z"], due)


def test_normalising_undoes_the_readout_errors_that_the_checks_show():
    batch = urcc_hw.generate(EXCHANGE, circuits=300, shots=300, frame="none", overhead=1.3)
    urcc_hw.simulate(batch, readout_error=(0.03, 0.12))
    alone, both = (
        urcc_hw.estimate(batch, normalise=True, correct_readout=flag)["z"] for flag in (False, True)
    )
    assert alone == both
    assert abs(alone.mitigated - target(batch)) < harness.SIGMAS * alone.mitigated_stderr < 0.2
