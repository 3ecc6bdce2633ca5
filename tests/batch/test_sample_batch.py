import json

import urcc_hw
from urcc_hw.batch.manifest_file import FORMAT_VERSION

import harness


def test_the_sample_batch_is_what_its_command_makes():
    """To renew it, delete it and run the command in docs/batches.md."""

    def outline(batch):
        columns = ("shots", "time", "group", "basis", "two_qubit_gates", "readout", "draw_class")
        return [[row[name] for name in columns] for row in harness.rows_of(batch, checks=True)]

    fresh = urcc_hw.generate("spin3", "fresh", circuits=6, segments=8, shots=10)
    sample = urcc_hw.Batch(harness.ROOT / "qasm_out" / "sample")
    assert outline(sample) == outline(fresh)
    assert (
        json.loads((sample.path / "manifest.json").read_text())["format_version"] == FORMAT_VERSION
    )
    assert urcc_hw.validate(sample, sample=2).largest_distance < 1e-9
