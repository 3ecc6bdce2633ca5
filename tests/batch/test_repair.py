"""A lost file is made again where its checksum matches, and is otherwise replaced."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of

import elsewhere
import harness

PROBLEM = harness.random_problem(3, qubits=3)
LOST = (0, 5, 6, 39)


def generate(**options):
    usual = {"method": "te-pai", "frame": "none", "circuits": 40 // len(PROBLEM.times), "shots": 5}
    return urcc_hw.generate(PROBLEM, "b", **usual | options)


def lose(batch, positions=LOST):
    rows = harness.rows_of(batch, checks=True)
    for position in positions:
        (batch.path / rows[position]["file"]).unlink()
    return [rows[position]["id"] for position in positions]


def values(**options):
    return [(row.value, row.stderr) for row in urcc_hw.estimate("b", **options)]


def exact_values_of_the_files(batch):
    copy = urcc_hw.Batch(shutil.copytree(batch, "scratch"))
    harness.import_exact_outcomes(copy)
    found = [(row.value, row.stderr) for row in urcc_hw.estimate(copy)]
    shutil.rmtree(copy)
    return np.array(found)


@pytest.mark.parametrize("archive", [False, True])
def test_any_one_file_and_the_whole_record_are_made_again(archive):
    whole = harness.snapshot(generate(archive=archive))
    names = [name for name in whole if name != "manifest.json"]
    record = [name for name in names if name.startswith("parts")]
    for lost in [
        *([name] for name in names[::9] + record),
        record,
        [*record, "circuits.csv"],
        names,
    ]:
        for name in lost:
            Path("b", name).unlink()
        assert harness.snapshot(generate(archive=archive)) == whole, lost


@pytest.mark.parametrize("change", [elsewhere.round_differently, elsewhere.compile_differently])
@pytest.mark.parametrize("options", [{}, {"grouping": "shadows", "twirl": True}])
def test_a_replacement_has_the_draw_of_the_lost_file_under_a_new_id(monkeypatch, change, options):
    batch = generate(**options)
    expected, ids, lost = exact_values_of_the_files(batch), batch.ids, lose(batch)
    change(monkeypatch)
    repaired = generate(**options)
    assert [
        n for n, pair in enumerate(zip(ids, repaired.ids, strict=True)) if len(set(pair)) > 1
    ] == list(LOST)
    assert [row["id"] for row in harness.rows_of(repaired, checks=True)] == repaired.ids
    assert urcc_hw.validate(repaired, sample=3).largest_distance < 1e-9
    assert exact_values_of_the_files(repaired) == pytest.approx(expected, abs=1e-9)
    with pytest.raises(InputError, match="no longer in circuits"):
        repaired.qasm(lost[0])
    before = harness.snapshot(repaired)
    assert harness.snapshot(generate(**options)) == before


def test_results_of_a_lost_file_are_read_as_its_own_even_if_they_come_late(monkeypatch):
    batch = generate()
    harness.import_exact_outcomes(urcc_hw.Batch(shutil.copytree(batch, "twin")))
    expected, late = (
        [(r.value, r.stderr) for r in urcc_hw.estimate("twin")],
        Path("exact.jsonl").rename("late.jsonl"),
    )
    lose(batch)
    elsewhere.compile_differently(monkeypatch)
    urcc_hw.import_(repaired := generate(), late)
    assert values() == expected
    assert not urcc_hw.status(repaired).missing and not urcc_hw.jobs(repaired)
    harness.import_exact_outcomes(repaired)  # A draw that runs as both files still counts once.
    assert np.array(values()) == pytest.approx(np.array(expected), abs=1e-9)
    assert (
        urcc_hw.estimate("b").estimates[0].circuits
        == urcc_hw.estimate("twin").estimates[0].circuits
    )


def test_a_replacement_can_be_lost_and_replaced_in_turn_and_the_batch_extended(monkeypatch):
    expected = exact_values_of_the_files(batch := generate())
    for change in (elsewhere.compile_differently, elsewhere.round_differently):
        lose(batch)
        change(monkeypatch)
        batch = generate()
    assert manifest_of(batch).written == 48 and len(batch) == 40
    assert exact_values_of_the_files(batch) == pytest.approx(expected, abs=1e-9)
    larger = generate(circuits=60 // len(PROBLEM.times))
    assert larger.ids[:40] == batch.ids[:40] and len(set(larger.ids)) == 64
    assert urcc_hw.validate(larger, sample=4).largest_distance < 1e-9


def test_results_by_position_are_never_given_to_a_replacement_unasked(monkeypatch, caplog):
    batch = generate(shots=50)
    old_order = list(harness.ideal_counts(batch).values())
    Path("old.json").write_text(json.dumps([{k[::-1]: n for k, n in c.items()} for c in old_order]))
    urcc_hw.import_(twin := shutil.copytree(batch, "twin"), "old.json", format="qiskit")
    lose(batch)
    elsewhere.compile_differently(monkeypatch)
    repaired = generate(shots=50)
    assert "with --job 1" in caplog.text
    with pytest.raises(InputError, match="give its job"):
        urcc_hw.import_(repaired, "old.json", format="qiskit")
    urcc_hw.import_(repaired, "old.json", format="qiskit", job=1)
    assert values() == [(row.value, row.stderr) for row in urcc_hw.estimate(twin)]


def test_no_job_lists_a_lost_file(monkeypatch):
    urcc_hw.jobs(batch := generate(), max_circuits=14)
    lose(batch, [5])
    elsewhere.round_differently(monkeypatch)
    repaired = generate()
    listed = [name for job in urcc_hw.jobs(repaired, max_circuits=14) for name in job.ids[:-1]]
    assert sorted(name for name in listed if "check" not in name) == sorted(repaired.ids[:40])


def test_a_changed_file_that_is_replaced_is_removed(monkeypatch):
    path = Path("b", harness.rows_of(generate())[7]["file"])
    path.write_text(path.read_text() + "x q[0];\n")
    elsewhere.round_differently(monkeypatch)
    generate()
    assert not path.exists()


def test_lost_checks_keep_their_ids(monkeypatch):
    ids = (batch := generate(dialect="ibm")).ids
    lose(batch, [41])
    monkeypatch.setattr(
        "urcc_hw.generation.chunks.QasmWriter._footer",
        lambda _, places: "".join(f"c[{b}]  = measure ${b};\n" for b in places),
    )
    repaired = generate(dialect="ibm")
    assert repaired.ids == ids and "  = measure" in repaired.qasm(41)
    assert urcc_hw.simulate(repaired).circuits == 40


def test_a_lost_record_comes_back_from_what_is_left_on_another_machine(monkeypatch):
    urcc_hw.simulate(generate())
    before = values()
    elsewhere.round_differently(monkeypatch)
    for lost in (
        ["parts/0001.npz"],
        ["parts/0001.npz", "parts/0001.draws"],
        ["parts/0001.npz", "circuits.csv"],
    ):
        for name in lost:
            Path("b", name).unlink()
        assert urcc_hw.validate(generate(), sample=2).largest_distance < 1e-9
        assert values() == before


def test_a_record_that_cannot_be_known_is_never_guessed(monkeypatch):
    urcc_hw.simulate(generate())
    shutil.rmtree("b/parts")
    Path("b/circuits.csv").unlink()
    before = harness.snapshot("b")
    elsewhere.compile_differently(monkeypatch)
    with pytest.raises(InputError, match=r"0001\.npz: is lost.*restore it from a copy"):
        generate()
    assert {name: text for name, text in harness.snapshot("b").items() if name in before} == before


@pytest.mark.parametrize("origin", ["device", "simulation"])
@pytest.mark.parametrize("lost", [[500], range(600)], ids=["one", "all"])
def test_fresh_draws_stand_in_where_the_draws_are_lost_too(monkeypatch, origin, lost):
    def generate_more():
        return generate(circuits=600 // len(PROBLEM.times), shots=20)

    batch = generate_more()
    urcc_hw.import_(
        batch, harness.write_jsonl(Path("r.jsonl"), harness.ideal_counts(batch)), origin=origin
    )
    before = values()
    lose(batch, lost)
    Path("b/parts/0001.draws").unlink()
    elsewhere.draw_differently(monkeypatch)
    repaired = generate_more()
    assert values() == before and urcc_hw.validate(repaired, sample=2).files == len(repaired) + 4
    if origin == "device":  # Nothing is paid for twice.
        assert len(repaired) == 600 - len(lost) and not urcc_hw.jobs(repaired)
    else:
        assert 600 <= len(repaired) <= 604
        harness.import_exact_outcomes(repaired)
        result = urcc_hw.estimate(repaired)
        harness.assert_agrees(result, urcc_hw.exact_values(PROBLEM), 0.2)
        assert not any(
            "not used" in warning or "no results" in warning for warning in result.warnings
        )
