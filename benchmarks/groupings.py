"""The groupings: the variance of the energy, the gates, and the time to group 5,000 terms.

    python benchmarks/groupings.py [H2O_FILE]

H2O_FILE is h2o_jw.txt from github.com/charleshadfield/variances.
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import mean_two_qubit_gates, print_setting, print_table, seconds

import urcc_hw
from urcc_hw.core.pauli import Pauli, PauliSum
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.table import GROUPINGS

CIRCUITS, FOR_WATER = 20_000, 5000


def measured(problem, **options):
    """Return the variance of one shot with and without the control variate, and the gates."""
    circuits = FOR_WATER if problem.qubits > 12 else CIRCUITS
    with tempfile.TemporaryDirectory() as scratch:
        batch = urcc_hw.generate(
            problem, Path(scratch, "b"), circuits=circuits, shots=1, frame="commuting", **options
        )
        urcc_hw.simulate(batch)
        results = (urcc_hw.estimate(batch, centring=used)["energy"] for used in (True, False))
        centred, plain = (row.stderr**2 * circuits for row in results)
        return f"{centred:,.3g} ({plain:,.3g}) at {mean_two_qubit_gates(batch):.0f}"


def random_observable(qubits=20, terms=5000):
    rng = np.random.default_rng(0)
    supports = (rng.choice(qubits, rng.integers(4, 11), replace=False) for _ in range(terms))
    strings = (Pauli.on((int(q), int(rng.integers(1, 4))) for q in support) for support in supports)
    return {"o": PauliSum.of((s, rng.normal()) for s in strings)}, Forecast("0" * qubits, 0.2)


def water(path):
    return urcc_hw.Problem(
        name="h2o",
        hamiltonian=[{"file": path}],
        observables={"energy": {"file": path}},
        initial_state="1111100" * 2,
        time=0.1,
    )


def main():
    print_setting()
    logging.disable(logging.WARNING)
    problems = [*map(urcc_hw.load_problem, ("h2", "lih")), *map(water, sys.argv[1:])]
    rows = [
        [
            name,
            *(measured(problem, grouping=name) for problem in problems),
            f"{seconds(grouping, *random_observable()):.1f} s",
        ]
        for name, grouping in GROUPINGS.items()
    ]
    rows += [
        [f"{name}, overhead 1.4", *(measured(p, grouping=name, overhead=1.4) for p in problems), ""]
        for name in ("auto", "commuting")
    ]
    print_table(["--grouping", *(problem.name for problem in problems), "5,000 terms"], rows)


if __name__ == "__main__":
    main()
