"""The steps of each time, and what a step costs beside a plain script's."""

import logging

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of
from urcc_hw.frames.trotter import evolution, formulas
from urcc_hw.frames.trotter_search import costing
from urcc_hw.generation.sources import evolution_for

import harness
import reference

PUBLISHED = harness.ROOT / "benchmarks" / "experiments"
CHIPS = harness.ROOT / "tests" / "data" / "inputs"
TERMS = {"XXI": 0.6, "YYI": 0.6, "IZZ": 0.9, "IXI": 0.5, "ZII": -0.4, "IIY": 0.7}


def quench(time, coefficient="1"):
    hamiltonian = [(coefficient, reference.sum_text(TERMS))]
    return harness.tiny_problem(hamiltonian=hamiltonian, time=time, initial_state="01+")


def last_gates(batch):
    rows = harness.rows_of(batch)
    last = max(float(row["time"]) for row in rows)
    return np.mean([int(row["two_qubit_gates"]) for row in rows if float(row["time"]) == last])


@pytest.mark.parametrize("method", ["te-pai", "trotter"])
def test_dt_gives_each_time_equal_steps_that_are_no_longer(method):
    times = [0.3, 0, 0.9, 1.0, 0.01]
    batch = urcc_hw.generate(quench(times, "1 + 3*t"), "b", method=method, dt=0.1 * 3, circuits=12)
    assert [row.steps for row in urcc_hw.status(batch).times] == [1, 0, 3, 4, 1]
    for time, strides in zip(times, harness.design_of(batch).frame.strides, strict=True):
        lengths = [
            (each.end - each.start) / each.steps for each in strides for _ in range(each.steps)
        ]
        assert lengths == pytest.approx([time / max(len(lengths), 1)] * len(lengths))
    with pytest.raises(InputError, match=r"dt 0\.3"):
        urcc_hw.generate(quench(times, "1 + 3*t"), "b", method=method, dt=0.2, circuits=12)


def test_the_exact_mean_of_trotter_at_a_dt_is_that_of_its_files():
    result = urcc_hw.run(quench([1, 2]), "b", method="trotter", dt=0.5, circuits=8)
    means = urcc_hw.exact_values(quench([1, 2]), method="trotter", dt=0.5)
    assert max(abs(row.exact_bias) for row in result) > 1e-3
    for row in result:
        assert row.exact + row.exact_bias == pytest.approx(means[row.observable, row.time])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dt": 0}, "above 0"),
        ({"dt": float("nan")}, "above 0"),
        ({"dt": "0.1"}, "above 0"),
        ({"dt": 1e-9}, "raise --dt"),
        ({"dt": 0.1, "steps": 3}, "only one"),
        ({"dt": 0.1, "segments": 3, "method": "trotter"}, "only one"),
        ({"dt": 0.1, "frame": "none"}, "leave out --dt"),
        ({"dt": 0.1, "method": "qdrift"}, "leave out --dt"),
    ],
)
def test_a_dt_that_cannot_be_used_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        urcc_hw.generate(quench(1), **options)


@pytest.mark.parametrize(("coefficient", "most"), [("1", 2), ("1 - 3*(t > 1)", 4), ("1 + t", 8)])
def test_equal_strides_share_a_residual_and_draw_the_same(coefficient, most, monkeypatch):
    batch = urcc_hw.generate(quench([1, 2], coefficient), method="te-pai", dt=0.25, circuits=12)
    shared = evolution_for(manifest_of(batch), 0)
    # A stride has one step or two. Single ones come in two kinds, since their order alternates.
    pieces = shared.residual.pieces
    firsts = pieces["first_row"][np.unique(pieces["stride"], return_index=True)[1]]
    assert len(set(firsts)) in (most // 2, most - 1, most)
    built = harness.pipeline_of(batch).sampler
    monkeypatch.setattr(formulas.FormulaPath, "key", property(lambda path: object()))
    apart = harness.pipeline_of(batch).sampler
    numbers = np.arange(400)
    one, other = (sampler.draw(0, numbers, numbers % 2) for sampler in (built, apart))
    assert np.count_nonzero(one.rotations["source"]) > 20
    assert np.array_equal(
        one.paulis[one.rotations["pauli"]], other.paulis[other.rotations["pauli"]]
    )
    assert one.rotations["angle"] == pytest.approx(other.rotations["angle"], abs=1e-10)
    events = [s.patches().events_of(draws) for s, draws in ((built, one), (apart, other))]
    assert np.array_equal(events[0].patches, events[1].patches)


def test_corrected_angles_keep_a_conserved_charge():
    problem = urcc_hw.Problem(
        lattice={"chain": 8},
        hamiltonian=[{"bonds": "X[i] X[j] + Y[i] Y[j] + 0.7 Z[i] Z[j]"}],
        observables={"charge": {"sites": "n[i]"}, "first": "n0"},
        initial_state="11010000",
        time=1.5,
    )
    means = urcc_hw.exact_values(problem, method="trotter", steps=8)
    assert means["charge", 1.5] == pytest.approx(3, abs=1e-11) and means["first", 1.5] < 0.9


@pytest.mark.parametrize(
    ("name", "options", "most"),
    [
        ("hubbard30", {"steps": 15, "device": CHIPS / "hex156.json"}, 15 * 300),
        ("schwinger32", {"steps": 8, "gateset": "rzz"}, 8 * 600),
        ("pxp40", {"steps": 12, "device": CHIPS / "hex156.json"}, 4 * 20 * 25),
        ("wall46", {"steps": 12}, 1000),
        ("bulk_spin133", {"steps": 8, "device": CHIPS / "hex133.json"}, 245),
    ],
)
@pytest.mark.slow
def test_published_formulas_take_few_gates(name, options, most):
    batch = urcc_hw.generate(PUBLISHED / f"{name}.toml", method="trotter", circuits=2, **options)
    assert last_gates(batch) <= most


@pytest.mark.parametrize(
    ("name", "options", "most"),
    [
        ("hubbard30", {"device": CHIPS / "hex156.json"}, 18_000),
        ("schwinger32", {"gateset": "rzz"}, 15_000),
        ("ising7x8", {"gateset": "rzz"}, 9_854),
    ],
)
@pytest.mark.slow
def test_published_experiments_take_few_gates_with_no_bias(name, options, most):
    batch = urcc_hw.generate(PUBLISHED / f"{name}.toml", method="te-pai", circuits=12, **options)
    assert harness.design_of(batch).frame.kind == "trotter" and last_gates(batch) <= most


def lattice(time):
    return urcc_hw.Problem(
        lattice={"square": [3, 4]},
        hamiltonian=[{"bonds": "Z[i] Z[j]", "sites": "1.3 X[i]"}],
        observables={"m": {"sites": "Z[i]"}},
        initial_state={"repeat": "0"},
        time=time,
    )


@pytest.mark.slow
def test_an_early_time_takes_about_the_gates_that_it_would_alone():
    among = urcc_hw.generate(lattice([1, 2, 6]), "among", method="te-pai", circuits=200)
    for row in urcc_hw.status(among).times:
        alone = urcc_hw.generate(lattice(row.time), f"t{row.time}", method="te-pai", circuits=200)
        assert row.two_qubit_gates < 1.1 * last_gates(alone)


def test_auto_says_why_it_gives_up_the_trotter_frame(monkeypatch, caplog):
    monkeypatch.setattr(costing, "_MOST_EXPANDED", 10)
    with caplog.at_level(logging.INFO):
        batch = urcc_hw.generate(lattice(0.2), method="te-pai", circuits=6)
    assert harness.design_of(batch).frame.kind != "trotter"
    assert "another frame than Trotter's, since its residual would not fit" in caplog.text


def test_circuits_that_would_fill_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(evolution, "_MOST_SURROUNDING", 100)
    monkeypatch.setattr(costing, "_MOST_EXPANDED", 2000)
    with pytest.raises(InputError, match="use more --steps"):
        urcc_hw.generate(lattice(1), method="te-pai", steps=2, circuits=6)
