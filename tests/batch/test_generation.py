import hashlib
import json
import math
from pathlib import Path

import cirq
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch import storage
from urcc_hw.generation import chunks
from urcc_hw.planning import design

import harness


def regenerate(folder, **changes):
    return urcc_hw.generate(
        harness.tiny_problem(), folder, **{"circuits": 40, "shots": 5, **changes}
    )


def test_the_shot_manifest_describes_the_files(batch):
    rows = harness.rows_of(batch)
    assert [row["id"] for row in rows] == batch.ids[:40]
    for row in rows:
        program = (batch.path / row["file"]).read_bytes()
        names = [line.split()[0].split(b"(")[0] for line in program.splitlines()[5:-3]]
        assert set(names) <= {b"cz", b"rx", b"ry", b"rz"}
        assert int(row["two_qubit_gates"]) == names.count(b"cz")
        assert int(row["one_qubit_gates"]) == len(names) - names.count(b"cz")
        assert row["checksum"] == hashlib.sha256(program).hexdigest()
        assert (row["shots"], row["time"]) == ("5", "0.9")
    mean = sum(int(row["two_qubit_gates"]) for row in rows) / 40
    assert urcc_hw.status(batch).times[0].two_qubit_gates == pytest.approx(mean)


def test_subfolders_are_bounded():
    batch = regenerate("many", circuits=2100)
    sizes = [len(list(folder.iterdir())) for folder in sorted((batch.path / "circuits").iterdir())]
    assert sizes == [1000, 1000, 100, 4]


def test_circuits_depend_on_neither_workers_nor_chunks_nor_their_number(monkeypatch):
    first = harness.snapshot(regenerate("first", circuits=300, workers=1))
    assert harness.snapshot(regenerate("second", circuits=300, workers=3)) == first
    monkeypatch.setattr(chunks, "_ROTATIONS_IN_A_CHUNK", 100)
    for circuits in (300, 40):
        other = harness.snapshot(regenerate(f"of {circuits}", circuits=circuits, workers=3))
        assert all(first[name] == text for name, text in other.items() if name.endswith(".qasm"))


def test_another_seed_draws_other_circuits(batch):
    counts = [
        [row["one_qubit_gates"] for row in harness.rows_of(b)]
        for b in (batch, regenerate("b", seed=1))
    ]
    assert counts[0] != counts[1]


@pytest.mark.parametrize("change", [{"seed": 1}, {"shots": 6}, {"optimize": 0}, {"circuits": 30}])
def test_a_different_batch_is_never_overwritten(batch, change):
    before = harness.snapshot(batch)
    with pytest.raises(InputError, match=f"different batch.*{next(iter(change))}"):
        regenerate(batch, **change)
    with pytest.raises(InputError, match="another problem"):
        urcc_hw.generate("spin3", batch)
    assert harness.snapshot(batch) == before


def test_other_peoples_files_are_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for target in (tmp_path, tmp_path / "notes.txt", tmp_path / "notes.txt" / "below"):
        with pytest.raises(InputError, match="-o"):
            regenerate(target)
    assert harness.snapshot(tmp_path) == {"notes.txt": b"mine"}


@pytest.mark.parametrize("damage", ["none", "edit", "delete", "shot manifest"])
def test_repeating_generate_restores_the_batch_and_keeps_its_results(batch, damage):
    urcc_hw.simulate(batch)
    before, file = harness.snapshot(batch), batch.path / harness.rows_of(batch)[7]["file"]
    if damage == "edit":
        file.write_text(file.read_text().replace("1.57", "1.58"))
    elif damage != "none":
        (file if damage == "delete" else batch.path / "circuits.csv").unlink()
    if damage != "none":
        with pytest.raises(InputError, match=r"circuits.csv|0000007.qasm"):
            urcc_hw.simulate(batch, seed=1)
    assert harness.snapshot(regenerate(batch)) == before


def test_an_interrupted_batch_is_refused_and_then_finished(batch, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(storage, "_write_file", fail)
        regenerate("cut")
    with pytest.raises(InputError, match="unfinished"):
        urcc_hw.status("cut")
    assert harness.snapshot(regenerate("cut")) == harness.snapshot(batch)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"circuits": 3}, "--circuits 4 or more"),
        ({"circuits": 2.5}, "whole number"),
        ({"shots": 0}, "shots is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"overhead": 1}, "above 1"),
        ({"overhead": float("nan")}, "above 1"),
        ({"overhead": 1 + 1e-12}, "over 1,000,000 segments"),
        ({"overhead": 2, "segments": 3}, "only one"),
        ({"method": "urc"}, "did you mean 'urcc'"),
        ({"workers": 0}, "workers is 0"),
    ],
)
def test_wrong_options_write_nothing(options, cause):
    with pytest.raises(InputError, match=cause):
        regenerate("out", **options)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("change", "cause"), [({"format_version": 99}, "version 99"), ({"ancilla": False}, "edited")]
)
def test_a_changed_manifest_is_refused(batch, change, cause):
    path = batch.path / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=cause):
        urcc_hw.status(batch)


def test_users_text_reaches_neither_qasm_nor_csv():
    name = '=1+1,"x"; h q[0];'
    batch = urcc_hw.generate(
        harness.tiny_problem(observables={name: "Z0"}, name=name), "b", circuits=2
    )
    assert [file for file, text in harness.snapshot(batch).items() if b"=1+1" in text] == [
        "manifest.json"
    ]


def test_another_release_gives_other_ids_and_the_same_simulated_shots(batch, monkeypatch):
    """Its files may differ, so its results must never pass for this release's."""
    monkeypatch.setattr(design, "__version__", "9.9")
    later = regenerate("later")
    assert not set(later.ids) & set(batch.ids)
    urcc_hw.simulate(batch), urcc_hw.simulate(later)
    assert urcc_hw.estimate(batch).estimates == urcc_hw.estimate(later).estimates


@pytest.mark.parametrize(("change", "same"), [(4e-16, True), (1e-8, False)])
@pytest.mark.parametrize("field", ["coefficient", "terms", "time", "observable", "state"])
def test_a_problem_that_only_rounds_differently_is_the_same_problem(field, change, same):
    def problem(**changes):
        x = {
            name: 1 + changes.get(name, 0)
            for name in ("coefficient", "terms", "time", "observable", "state")
        }
        return urcc_hw.Problem(
            hamiltonian=[(lambda t: x["coefficient"] * math.cos(5 * t), f"{x['terms']!r} X0 + Z0")],
            observables={"z": f"{x['observable']!r} Z0"},
            time=x["time"],
            initial_state=cirq.Circuit(cirq.ry(x["state"] ** 1000)(cirq.q(0))),
        )

    urcc_hw.generate(problem(), "b", circuits=4)
    if same:
        assert len(urcc_hw.generate(problem(**{field: change}), "b", circuits=6)) == 6
    else:
        with pytest.raises(InputError, match="another problem"):
            urcc_hw.generate(problem(**{field: change}), "b", circuits=6)
