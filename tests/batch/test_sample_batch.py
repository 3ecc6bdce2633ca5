import urcc_hw

import harness


def test_the_sample_batch_is_current():
    """To renew it, delete it and run the command in docs/batches.md."""
    fresh = urcc_hw.generate("spin3", "fresh", circuits=6, segments=8, shots=10)
    sample = urcc_hw.Batch(harness.ROOT / "qasm_out" / "sample")
    assert harness.snapshot(sample) == harness.snapshot(fresh)
