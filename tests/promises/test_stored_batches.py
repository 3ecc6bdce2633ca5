"""The folders in data/format-N stand for what users have stored. They are never regenerated.

Beside each is what its release printed for it, and the command that made it.
"""

import hashlib
import json
import math
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of, measured_places, parsed_program
from urcc_hw.batch.results import chosen_imports, may_be_noisy
from urcc_hw.cli.arguments import build_parser
from urcc_hw.planning.choices import DEFAULTS

import elsewhere
import harness

DATA = harness.ROOT / "tests" / "data"
FROZEN = sorted(DATA.glob("format-*/*/"))
RECORDS = {folder: json.loads(folder.with_suffix(".json").read_text()) for folder in FROZEN}
WITH_COMMANDS = [folder for folder in FROZEN if "command" in RECORDS[folder]]
# Rounding decided how this one's residual was cut, and so its Lambda. It has no stored draws.
OF_ANOTHER_LAW = [DATA / "format-2" / "te-pai-rzz"]


def each(folders):
    return pytest.mark.parametrize("folder", folders, ids=lambda p: f"{p.parent.name}-{p.name}")


@pytest.fixture
def copy(folder):
    shutil.copytree(DATA / "inputs", ".", dirs_exist_ok=True)
    return urcc_hw.Batch(shutil.copytree(folder, "copy"))


def repeat(folder, *more):
    arguments = ["generate", *shlex.split(RECORDS[folder]["command"]), *more, "-o", "copy"]
    options = vars(build_parser().parse_args(arguments))
    del options["command"]
    return urcc_hw.generate(**options)


def assert_same_values(folder):
    """Intervals may have widened, for what a sample can hide."""
    for row, stored in zip(urcc_hw.estimate("copy"), RECORDS[folder]["estimates"], strict=True):
        for field in ("value", "stderr", "bound", "bias_bound", "circuits", "shots"):
            due = stored[field] and pytest.approx(stored[field], rel=1e-10)
            assert getattr(row, field) == due, field
        if stored.get("mitigated") and manifest_of(urcc_hw.Batch("copy")).guess:
            # A later fit of the noise may differ, but by little beside the error.
            assert abs(row.mitigated - stored["mitigated"]) < stored["mitigated_stderr"] / 10
        assert np.mean(row.interval) == pytest.approx(np.mean(stored["interval"]), rel=1e-10)
        assert np.ptp(row.interval) >= 2 * 1.959 * row.stderr


def files_of(batch):
    return [batch.qasm(name) for name in batch.ids]


@each(FROZEN)
def test_it_opens_with_the_same_values_validates_and_takes_more_results(folder, copy):
    assert_same_values(folder)
    checked = urcc_hw.validate(copy, sample=1)
    assert checked.files == len(copy.ids)
    if folder in OF_ANOTHER_LAW:
        assert "no stored draws" in checked.not_compared
    else:
        assert checked.largest_distance < 1e-9 and not checked.not_compared
    before = sum(row.shots for row in urcc_hw.status(copy).times)
    pooled = not may_be_noisy(chosen_imports(copy, None))
    assert urcc_hw.simulate(copy, seed=99).circuits == len(copy)
    gained = sum(row.shots for row in urcc_hw.status(copy).times) - before
    assert gained == len(copy) * copy.shots * pooled
    assert harness.snapshot(folder).items() <= harness.snapshot(copy).items()


@each(WITH_COMMANDS)
def test_its_command_restores_a_lost_shot_manifest(folder, copy):
    before, rows = files_of(copy), harness.rows_of(copy, checks=True)
    (copy.path / "circuits.csv").unlink()
    with pytest.raises(urcc_hw.InputError):
        urcc_hw.validate("copy")
    restored = repeat(folder)
    assert files_of(restored) == before
    for row, stored in zip(harness.rows_of(restored, checks=True), rows, strict=True):
        assert float(row.pop("weight")) == pytest.approx(float(stored.pop("weight")), rel=1e-11)
        assert stored.items() <= row.items()
    assert_same_values(folder)


@each(WITH_COMMANDS)
def test_its_command_restores_or_replaces_lost_circuits(folder, copy):
    before = dict(zip(copy.ids, files_of(copy), strict=True))
    harness.import_exact_outcomes(twin := urcc_hw.Batch(shutil.copytree(copy, "twin")))
    next(path for path in sorted(Path("copy/circuits").rglob("*")) if path.is_file()).unlink()
    with pytest.raises(urcc_hw.InputError):
        urcc_hw.validate("copy")
    repaired = repeat(folder)
    assert (
        len(repaired) == len(copy) and urcc_hw.validate(repaired, sample=1).largest_distance < 1e-9
    )
    assert all(repaired.qasm(name) == before[name] for name in repaired.ids if name in before)
    assert_same_values(folder)
    harness.import_exact_outcomes(repaired)
    for row, unharmed in zip(urcc_hw.estimate(repaired), urcc_hw.estimate(twin), strict=True):
        # A replacement inserts other Paulis.
        same_draws = folder not in OF_ANOTHER_LAW and not manifest_of(copy).guess
        allowed = 1e-9 if same_draws else harness.SIGMAS * math.hypot(row.stderr, unharmed.stderr)
        assert row.value == pytest.approx(unharmed.value, abs=allowed)


@each(WITH_COMMANDS)
def test_its_command_extends_it_even_where_the_defaults_have_changed(folder, copy, monkeypatch):
    changed = {"grouping": "overlapped", "allotment": "norm", "optimize": 1, "frame": "none"}
    for name, value in changed.items():
        monkeypatch.setitem(urcc_hw.generate.__kwdefaults__, name, value)
    for name, value in (changed | {"shots": 7, "overhead": 3.0}).items():
        monkeypatch.setitem(DEFAULTS, name, value)
    before, record = files_of(copy), RECORDS[folder]
    extended = repeat(folder, *shlex.split(record["extension"]))
    assert len(extended) > len(copy) and extended.shots == copy.shots
    assert [extended.qasm(name) for name in copy.ids] == before
    assert_same_values(folder)
    # The one that learns its noise has only noisy results, which these are not pooled with.
    repeated = 0 if manifest_of(copy).guess else len(copy)
    assert urcc_hw.simulate(extended).circuits == len(extended) - repeated
    assert urcc_hw.validate(extended, sample=2).largest_distance < 1e-9
    assert all(
        row.stderr is not None and not row.missing_circuits for row in urcc_hw.estimate(extended)
    )


@each([DATA / "format-1" / "te-pai-overlapped"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--method urcc", "method te-pai"),
        ("--grouping shadows", "grouping overlapped"),
        ("--overhead 3", "overhead 2.0"),
        ("--device cut.json", "another device"),
    ],
)
def test_another_command_is_still_refused(folder, copy, change, cause):
    Path("cut.json").write_text(json.dumps(harness.line_device(6) | {"edges": [[0, 2], [2, 4]]}))
    with pytest.raises(urcc_hw.InputError, match=f"copy: holds a different batch.*{cause}"):
        repeat(folder, *change.split())
    assert harness.snapshot(copy) == harness.snapshot(folder)


@each([folder for folder in WITH_COMMANDS if "--device" in RECORDS[folder]["command"]])
def test_the_qubits_that_it_measures_are_those_in_its_files(folder, copy):
    for number in manifest_of(copy).rows:
        in_the_file = parsed_program(copy, number).measured
        assert measured_places(copy, number).tolist() == in_the_file.tolist()


@each([DATA / "format-2" / "urcc-twirled-scales"])
def test_its_readout_is_still_corrected_once_its_files_are_lost_and_replaced(
    folder, copy, monkeypatch
):
    """That needs the qubits that each file measured, which only the file itself said."""
    urcc_hw.simulate(copy, gate_error=0.01, readout_error=(0.02, 0.08))
    before = urcc_hw.estimate(copy, extrapolate=True)
    (copy.path / "circuits" / "0000.zip").unlink()
    elsewhere.round_differently(monkeypatch)
    assert not set(repeat(folder).ids[:-4]) & set(copy.ids)
    assert urcc_hw.estimate("copy", extrapolate=True).estimates == before.estimates


@each([DATA / "format-1" / "urcc-shadows"])
def test_an_unfinished_one_is_finished(folder, copy):
    before, content = files_of(copy), json.loads(Path("copy/manifest.json").read_text())
    del content["checksum"]
    content["shot_manifest"] = None
    text = json.dumps(content, separators=(",", ":"))
    content["checksum"] = hashlib.sha256(text.encode()).hexdigest()
    Path("copy/unfinished.json").write_text(json.dumps(content))
    Path("copy/manifest.json").unlink()
    Path("copy/circuits.csv").rename("copy/circuits.csv.partial")
    assert files_of(repeat(folder)) == before
