"""Zero-noise extrapolation on a noisy 6-spin quench: errors and coverage, beside Mitiq's fits.

Mitiq pins an older Cirq, so its columns appear only in an environment that has it.
"""

import importlib.util
import logging
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import print_setting, print_table

import urcc_hw

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import noisy_chip

CASES = {
    "TE-PAI": ({}, 60),
    "twice the noise": ({"strength": 2}, 20),
    "URCC": ({"method": "urcc", "circuits": 120}, 20),
}


def by_mitiq(row):
    """On the same means, whose readout errors are undone."""
    if not importlib.util.find_spec("mitiq"):
        return [np.nan] * 3
    from mitiq.zne.inference import ExpFactory, RichardsonFactory

    scales, means, _ = np.transpose(row.scales).tolist()
    with warnings.catch_warnings(action="ignore"):
        value, error, *_ = ExpFactory.extrapolate(scales, means, asymptote=0, full_output=True)
    return value, error, RichardsonFactory.extrapolate(scales, means)


def one_run(seed, options):
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        batch = noisy_chip.experiment(Path(scratch, "b"), seed, **options)
        row = urcc_hw.estimate(batch, extrapolate=True)["z"]
    return row.value, row.mitigated, np.ptp(row.mitigated_interval) / 2, *by_mitiq(row)


def main():
    print_setting("qiskit-aer")
    exact, rows = urcc_hw.exact_values(noisy_chip.quench())["z", 1], []

    def described(values, reaches=None):
        text = f"{np.sqrt(np.mean((values - exact) ** 2)):.4f}"
        if reaches is None:
            return text
        return f"{text}, ±{reaches.mean():.4f}, {np.mean(np.abs(values - exact) <= reaches):.0%}"

    for name, (options, runs) in CASES.items():
        with ProcessPoolExecutor() as workers:
            found = list(workers.map(one_run, range(runs), [options] * runs))
        raw, ours, reach, exponential, error, richardson = np.transpose(found)
        rows.append([name, runs, described(raw), described(ours, reach)])
        rows[-1] += [described(exponential, 1.96 * error), described(richardson)]
    print_table(["case", "runs", "raw", "urcc-hw", "Mitiq, exponential", "Mitiq, Richardson"], rows)


if __name__ == "__main__":
    main()
