"""The rows that learn the noise: how they are listed, extended and repaired."""

import csv
import shutil

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.generation.learning import making

import elsewhere
from hidden_noise import quench

OPTIONS = {"method": "te-pai", "cancel_noise": True, "gate_error": 0.01, "shots": 20}
OPTIONS |= {"randomisations": 4, "circuits": 120}


def generated(folder, **changes):
    return urcc_hw.generate(quench(time=[0.5, 1]), folder, **OPTIONS | changes)


def rows_of(batch):
    with (batch.path / "circuits.csv").open() as stream:
        return list(csv.DictReader(stream))


def values(batch):
    return [(row.value, row.mitigated, row.mitigated_stderr) for row in urcc_hw.estimate(batch)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gateset": "rzz"}, "an rzz cannot be twirled.*use --gateset cz"),
        ({"gateset": "clifford+t"}, "which clifford.t lacks; use --gateset cz"),
        ({"noise_scales": (1, 3)}, "leave out --noise-scales"),
        ({"circuits": 4}, "each with its 4 randomisations; use --circuits 8 or more"),
        ({"randomisations": 0}, "randomisations is 0"),
        ({"gate_error": 3}, "gate error is 3"),
        ({"cancel_noise": "yes"}, "give True or False"),
    ],
)
def test_what_cannot_be_cancelled_is_refused(tmp_path, options, message):
    with pytest.raises(urcc_hw.InputError, match=message):
        generated(tmp_path / "batch", **options)
    assert not (tmp_path / "batch").exists()


def test_a_plain_batch_has_no_noise_to_show_or_cancel(tmp_path):
    urcc_hw.simulate(batch := urcc_hw.generate("h2", tmp_path, circuits=30))
    for call in (urcc_hw.noise, lambda folder: urcc_hw.estimate(folder, noise_model="model.json")):
        with pytest.raises(urcc_hw.InputError, match="generate a batch with --cancel-noise"):
            call(batch)


@pytest.mark.slow
def test_learning_rows_are_spread_among_the_others_and_not_counted(tmp_path):
    rows = rows_of(batch := generated(tmp_path, circuits=118))
    learns = np.array([row["group"] == "learn" for row in rows[:-4]])
    assert np.count_nonzero(~learns) == 2 * 120 and len(batch) == len(learns)
    assert np.ptp([part.mean() for part in np.array_split(learns, 8)]) < 0.1
    assert [row["id"] for row in rows] == batch.ids
    assert [int(row["shots"]) for row in rows] == list(map(batch.shots_of, batch.ids))
    assert [time.circuits for time in urcc_hw.status(batch).times] == [120, 120]
    assert len(urcc_hw.status(batch).missing) == len(batch)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"method": "trotter", "steps": 3}])
def test_an_extension_brings_its_learning_and_keeps_the_files(tmp_path, options):
    before = rows_of(small := generated(tmp_path / "a", **options))
    urcc_hw.simulate(small, gate_error=0.01)
    earlier, batch = values(small), generated(tmp_path / "a", circuits=240, **options)
    assert rows_of(batch)[: len(before) - 4] == before[:-4]
    assert len(manifest_of(batch).learning) == 2
    assert np.ravel(values(batch)) == pytest.approx(np.ravel(earlier))
    urcc_hw.simulate(batch, gate_error=0.01)
    assert [row.circuits for row in urcc_hw.estimate(batch)] == [240, 240]
    assert urcc_hw.validate(batch, sample=8).largest_distance < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["circuits", "parts", "circuits.csv"])
def test_whatever_is_lost_is_made_again(tmp_path, lost):
    urcc_hw.simulate(batch := generated(tmp_path), gate_error=0.01)
    rows, earlier = rows_of(batch), values(batch)
    shutil.rmtree(path) if (path := tmp_path / lost).is_dir() else path.unlink()
    assert rows_of(generated(tmp_path)) == rows and values(batch) == earlier
    urcc_hw.validate(batch, sample=2)


@pytest.mark.slow
def test_a_learning_file_that_cannot_be_made_again_gets_a_new_id(tmp_path, monkeypatch):
    batch = generated(tmp_path, circuits=16)
    lost = next(row for row in rows_of(batch) if row["group"] == "learn")
    (tmp_path / lost["file"]).unlink()
    monkeypatch.setattr(
        making, "draw_flips", lambda bits, _, numbers: np.ones((len(numbers), bits), bool)
    )
    repaired = generated(tmp_path, circuits=16)
    assert set(batch.ids) - set(repaired.ids) == {lost["id"]} and len(repaired) == len(batch)
    assert rows_of(repaired)[batch.ids.index(lost["id"])]["group"] == "learn"
    urcc_hw.validate(repaired, sample=1000)
    urcc_hw.simulate(repaired, gate_error=0.01)
    assert all(row.mitigated is not None for row in urcc_hw.estimate(repaired))


@pytest.mark.slow
def test_results_of_lost_files_count_beside_those_of_their_replacements(tmp_path, monkeypatch):
    urcc_hw.simulate(batch := generated(tmp_path, circuits=1200), gate_error=0.01)
    before, old_ids = list(urcc_hw.estimate(batch)), set(batch.ids[:-4])
    shutil.rmtree(tmp_path / "circuits")
    elsewhere.round_differently(monkeypatch)
    repaired = generated(tmp_path, circuits=1200)
    assert len(repaired) == len(old_ids) and set(repaired.ids[:-4]) - old_ids
    assert not urcc_hw.status(repaired).missing and list(urcc_hw.estimate(repaired)) == before
    urcc_hw.simulate(repaired, gate_error=0.01)
    exact = urcc_hw.exact_values(repaired.problem)
    for row, earlier in zip(urcc_hw.estimate(repaired), before, strict=True):
        assert row.circuits == earlier.circuits and row.shots > earlier.shots
        assert abs(row.mitigated - exact["z", row.time]) < 4 * row.mitigated_stderr
