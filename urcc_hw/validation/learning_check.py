"""Checking the files that learn the noise against the values that are recorded for them."""

import numpy as np

from urcc_hw.batch.folder import Batch, learning_record, manifest_of, parsed_program
from urcc_hw.core.errors import located
from urcc_hw.simulation.stabilisers import clifford_samples
from urcc_hw.validation.circuit_check import fault

# A parity that is random, where it should be certain, passes with the probability 2^-40.
_SHOTS = 40


def check_learning(batch: Batch, sample: int) -> None:
    """Run so many lessons, and so many tests, without noise."""
    manifest, left = manifest_of(batch), {True: sample, False: sample}
    for number, _, known in learning_record(batch):
        is_test = len(known.terms) > 0
        if not left[is_test] or manifest.is_retired[number]:
            continue
        left[is_test] -= 1
        bits = clifford_samples(parsed_program(batch, number), _SHOTS)
        certain = known.parities if is_test else np.eye(manifest.bits, dtype=bool)
        if bits is None or np.any((bits ^ known.outcome) @ certain.T.astype(int) & 1):
            with located(batch.path / manifest.file_of(number)):
                raise fault("does not give the values that are recorded for it")
