import json
import shutil

import pytest

import urcc_hw

import harness

FROZEN = sorted((harness.ROOT / "tests" / "data").glob("format-*/*/"))


def test_the_sample_batch_is_current():
    """To renew it, delete it and run the command in docs/batches.md."""
    fresh = urcc_hw.generate("spin3", "fresh", circuits=6, segments=8, shots=10)
    sample = urcc_hw.Batch(harness.ROOT / "qasm_out" / "sample")
    assert harness.snapshot(sample) == harness.snapshot(fresh)


@pytest.mark.parametrize("folder", FROZEN, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_batches_of_every_format_version_open_whole(folder):
    """These folders stand for what users have stored. They are never regenerated."""
    batch = urcc_hw.Batch(shutil.copytree(folder, "copy"))
    expected = json.loads(folder.with_suffix(".json").read_text())["estimates"]
    for row, stored in zip(urcc_hw.estimate(batch), expected, strict=True):
        assert (row.value, row.stderr) == pytest.approx(
            (stored["value"], stored["stderr"]), rel=1e-10
        )
        assert (row.circuits, row.shots) == (stored["circuits"], stored["shots"])
    assert urcc_hw.validate(batch, sample=1).files == len(batch.ids)
    assert urcc_hw.simulate(batch, seed=99).circuits == len(batch)
