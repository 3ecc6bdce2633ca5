"""The three groupings: the variance of the energy, and the time to group 5,000 terms."""

import numpy as np
from common import print_setting, print_table, seconds

import urcc_hw
from urcc_hw.core.pauli import Pauli, PauliSum
from urcc_hw.measurement.table import GROUPINGS

CIRCUITS = 10_000


def variance(problem, grouping):
    """Of one shot, when every shot has its own circuit."""
    options = {"circuits": CIRCUITS, "shots": 1, "optimize": 1}
    return urcc_hw.run(problem, grouping=grouping, **options)["energy"].stderr ** 2 * CIRCUITS


def random_observable(qubits=20, terms=5000):
    rng = np.random.default_rng(0)
    supports = (rng.choice(qubits, rng.integers(4, 11), replace=False) for _ in range(terms))
    strings = (Pauli.on((int(q), int(rng.integers(1, 4))) for q in support) for support in supports)
    return {"o": PauliSum.of((string, rng.normal()) for string in strings)}, qubits


def main():
    print_setting()
    rows = [
        [
            name,
            *(f"{variance(problem, name):.3g}" for problem in ("h2", "lih")),
            f"{seconds(grouping, *random_observable()):.2f} s",
        ]
        for name, grouping in GROUPINGS.items()
    ]
    print_table(["--grouping", "h2", "lih", "grouping 5,000 terms"], rows)


if __name__ == "__main__":
    main()
