"""Cancelled values on Aer, under noise that the package is not told: their bias and coverage."""

import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import print_setting, print_table

import urcc_hw

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from hidden_noise import HiddenChip, experiment, quench

USUAL = {"overhead": 1.1, "circuits": 400, "shots": 100}
TROTTER = {"method": "trotter", "steps": 6, "overhead": None}


def rising(progress):
    return 0.6 + 0.8 * progress


# Each has its runs, its chip, and its options.
CASES = {
    "TE-PAI, the guess half the error": (100, {}, {}),
    "the guess twice the error": (50, {}, {"gate_error": 0.02}),
    "Trotter, with ECR": (50, {}, TROTTER | {"gate": "ecr"}),
    "URCC on 3 spins, with CX": (30, {}, {"method": "urcc", "gate": "cx", "problem": quench(3)}),
    "8 randomisations of 50 draws": (50, {}, {"randomisations": 8}),
    "60 circuits": (50, {}, {"circuits": 60}),
    "a tenth of the noise": (50, {"error": 0.001}, {}),
    "drift from 0.6 to 1.4": (20, {"drift": rising}, {}),
    "a ZZ of 0.1 between all neighbours, the guess twice the error": (
        20,
        {"crosstalk": 0.1},
        {"gate_error": 0.02},
    ),
}


def one_run(case, seed):
    """Return the raw and the cancelled error, the half-width, and whether the model is doubted."""
    logging.disable(logging.WARNING)
    _, chip, options = CASES[case]
    options = USUAL | {"problem": quench(4, 1.5)} | options
    formula = {"method": "trotter", "segments": options["steps"]} if "steps" in options else {}
    (exact,) = urcc_hw.exact_values(options["problem"], **formula).values()
    with tempfile.TemporaryDirectory() as scratch:
        batch = experiment(Path(scratch, "b"), HiddenChip(4, seed=seed, **chip), seed, **options)
        (row,) = result = urcc_hw.estimate(batch)
    warned = any("implies a bias" in warning for warning in result.warnings)
    half_width = np.ptp(row.mitigated_interval) / 2
    return row.value - exact, row.mitigated - exact, row.mitigated_stderr, half_width, warned


def main():
    print_setting("qiskit-aer")
    rows = []
    with ProcessPoolExecutor() as pool:
        for case, (runs, _, _) in CASES.items():
            found = np.array(list(pool.map(one_run, [case] * runs, range(runs))))
            raw, errors, stderrs, half_widths, warned = found.T
            bias = f"{errors.mean():+.4f} ± {errors.std(ddof=1) / runs**0.5:.4f}"
            scatter = f"{errors.std(ddof=1):.4f}, {np.sqrt(np.mean(stderrs**2)):.4f}"
            shares = (f"{np.mean(each):.0%}" for each in (np.abs(errors) < half_widths, warned))
            rows.append([case, runs, f"{raw.mean():+.4f}", bias, scatter, *shares])
            print(*rows[-1], file=sys.stderr)
    header = ["case", "runs", "raw error", "cancelled error", "scatter, stderr", "covered"]
    print_table([*header, "warned"], rows)


if __name__ == "__main__":
    main()
