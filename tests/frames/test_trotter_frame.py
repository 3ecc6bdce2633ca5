"""The Trotter frame as a user meets it."""

import logging

import numpy as np
import pytest
from scipy.stats import binom

import urcc_hw
from urcc_hw import InputError
from urcc_hw.frames.trotter_search import costing, finalists, survey

import harness
import reference


def ising(spins=4, **changes):
    fields = {
        "hamiltonian": [
            ("1 - t/4", " + ".join(f"X{q}" for q in range(spins))),
            ("0.4 + t/2", " + ".join(f"Z{q} Z{q + 1}" for q in range(spins - 1))),
        ],
        "observables": {"z": "Z1", "y": "Y0 Z1"},
        "time": 0.9,
        "initial_state": "0" * spins,
    }
    return urcc_hw.Problem(**fields | changes)


@pytest.mark.parametrize("method", ["urcc", "te-pai"])
@pytest.mark.slow
def test_one_coarse_step_meets_the_exact_values_where_the_formula_alone_does_not(method):
    problem = ising(3, time=1.05)
    exact, plain = (
        urcc_hw.exact_values(problem),
        urcc_hw.exact_values(problem, method="trotter", steps=1),
    )
    result = urcc_hw.run(
        problem, "b", method=method, frame="trotter", steps=1, circuits=12_000, shots=20
    )
    harness.assert_agrees(result, exact, 0.02)
    misses = {row: abs(plain[row.observable, row.time] - row.exact) for row in result}
    assert any(miss > max(0.1, 2 * harness.SIGMAS * row.stderr) for row, miss in misses.items())
    assert urcc_hw.status("b").times[0].steps == 1
    assert urcc_hw.validate("b", sample=2).largest_distance < 1e-9


@pytest.mark.parametrize("grouping", ["ldf", "overlapped", "shadows"])
@pytest.mark.slow
def test_several_times_a_preparation_and_a_device(grouping, tmp_path):
    (tmp_path / "bell.qasm").write_text(
        'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4];\nry(0.7) q[0];\ncx q[0], q[1];\n'
    )
    problem = ising(time=[1.2, 0, 0.3], initial_state={"file": "bell.qasm"})
    options = {"frame": "trotter", "grouping": grouping, "device": harness.line_device(5)}
    result = urcc_hw.run(problem, "b", circuits=900, shots=20, overhead=1.5, **options)
    harness.assert_agrees(result, urcc_hw.exact_values(problem), 0.12)
    late, start, early = (time.steps for time in urcc_hw.status("b").times)
    assert start == 0 < early <= late
    assert urcc_hw.validate("b", sample=2).largest_distance < 1e-9


def test_a_stored_frame_gives_the_same_files_whatever_the_chunks():
    first = urcc_hw.generate(ising(), "first", circuits=7, frame="trotter")
    grown = urcc_hw.generate(ising(), first, circuits=600, frame="trotter")
    whole = urcc_hw.generate(ising(), "whole", circuits=600, frame="trotter", workers=1)
    assert harness.snapshot(grown.path / "circuits") == harness.snapshot(whole.path / "circuits")
    assert harness.rows_of(grown) == harness.rows_of(whole)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"steps": 2, "frame": "none"}, "leave out --steps"),
        ({"steps": 2, "method": "qdrift"}, "leave out --steps"),
        ({"steps": 2, "segments": 3, "method": "trotter"}, "only one"),
        ({"steps": 0}, "steps is 0"),
    ],
)
def test_steps_are_refused_where_they_mean_nothing(options, cause):
    with pytest.raises(InputError, match=cause):
        urcc_hw.generate(ising(), **options)


@pytest.mark.parametrize(
    "limit",
    [(finalists, "_MOST_TERM_PAIRS"), (costing, "_MOST_EXPANDED")],
    ids=lambda limit: limit[1],
)
def test_a_residual_that_would_blow_up_gives_way_to_another_frame(limit, monkeypatch, caplog):
    monkeypatch.setattr(*limit, 10)
    with caplog.at_level(logging.WARNING):
        batch = urcc_hw.generate(ising(), "asked", circuits=4, frame="trotter")
    assert harness.design_of(batch).frame.kind != "trotter" and "another frame" in caplog.text
    row = urcc_hw.run(ising(), "plain", method="trotter", steps=6, circuits=4)["z"]
    assert harness.design_of("plain").frame.kind == "none"
    assert 0 < abs(row.exact_bias) < min(row.bias_bound, 0.02)


def test_a_dense_molecule_is_never_expanded(monkeypatch):
    monkeypatch.setattr(survey, "quadrature", None)
    assert harness.design_of(urcc_hw.generate("lih", circuits=400)).frame.kind == "commuting"


@pytest.mark.slow
def test_strong_fields_are_applied_exactly_under_the_formula():
    fields = " + ".join(f"{20 + 7 * q} Z{q}" for q in range(5))
    hops = " + ".join(f"0.5 X{q} X{q + 1} + 0.5 Y{q} Y{q + 1}" for q in range(4))
    problem = ising(
        5, hamiltonian=[fields, hops], initial_state="+0+10", observables={"o": "X0 + Z3"}, time=1.5
    )
    result = urcc_hw.run(problem, "b", method="te-pai", frame="trotter", circuits=1500, shots=20)
    assert len(harness.design_of("b").frame.fields) == 5
    assert urcc_hw.status("b").times[0].steps < 8  # The fields rotate the spins 23 times.
    harness.assert_agrees(result, urcc_hw.exact_values(problem), 0.08)


@pytest.mark.parametrize("steps", [1, 2, 5, 12])
def test_trotters_bound_holds_and_is_close(steps):
    problem = ising(3)
    batch = urcc_hw.generate(problem, circuits=4, method="trotter", steps=steps)
    (formula,) = reference.branch_unitaries(harness.pipeline_of(batch).draw(np.zeros(1, int)), 3, 0)
    blocks = [
        (lambda t: 1 - t / 4, {"XII": 1, "IXI": 1, "IIX": 1}),
        (lambda t: 0.4 + t / 2, {"ZZI": 1, "IZZ": 1}),
    ]
    error = np.linalg.norm(formula - reference.propagator(blocks, 0.9), 2)
    assert 2 * error <= harness.design_of(batch).points[0].method_bias < 12 * error


@pytest.mark.parametrize(
    ("name", "method", "most"),
    [
        ("spin3", "urcc", 9.4),
        ("chain12", "urcc", 23.5),
        ("h2", "urcc", 1.05),
        ("ring14", "te-pai", 13.8),
        ("anneal100", "te-pai", 1215),
        pytest.param("anneal4x4", "te-pai", 218, marks=pytest.mark.slow),
        pytest.param("anneal_hex133", "te-pai", 1365, marks=pytest.mark.slow),
        pytest.param("hubbard6", "te-pai", 604, marks=pytest.mark.slow),
    ],
)
def test_the_workloads_take_trotters_gates(name, method, most):
    """Each ceiling is about 5% above the count."""
    (time,) = urcc_hw.status(urcc_hw.generate(name, circuits=100, method=method)).times
    assert time.two_qubit_gates <= most and time.weight <= 2 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ring14", "hubbard6", "anneal4x4"])
def test_the_workloads_agree_with_qutip(name):
    result = urcc_hw.run(name, method="te-pai", circuits=500, shots=100, overhead=1.3)
    ((observable, time, value),) = reference.published_values(name)
    harness.assert_agrees(result, {(observable, time): value}, value / 12)


@pytest.mark.slow
def test_few_circuits_cover_a_small_residuals_rare_draws():
    runs = 100
    problem = ising(3, observables={"z": "Z1"}, time=0.6 + 1e-12 * np.arange(runs))
    result = urcc_hw.run(problem, method="te-pai", steps=2, circuits=30, shots=50_000)
    missed = sum(not row.interval[0] <= row.exact <= row.interval[1] for row in result)
    assert missed <= binom.ppf(0.999, runs, 0.05)
    assert all(row.bound[0] <= row.exact <= row.bound[1] for row in result)
    # The intervals do not cover by being wide.
    scatter = np.std([row.value for row in result])
    assert np.median([np.ptp(row.interval) / 2 for row in result]) < 2 * 1.96 * scatter
