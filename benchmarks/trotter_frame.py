"""Two-qubit gates a circuit in the Trotter frame, and in the best of the other frames."""

import contextlib
import tempfile

import lattices
from common import mean_two_qubit_gates, print_setting, print_table

import urcc_hw

PROBLEMS = {
    **{name: name for name in ("hubbard6", "ring14", "anneal4x4", "anneal100", "anneal_hex133")},
    "a 100-spin glass chain, T = 4": lattices.anneal(lattices.chain(100), seed=1),
    "an 8 x 8 spin glass, T = 2": lattices.anneal(lattices.square(8, 8), 2, seed=0),
    "30 spins coupled as 1 / r³, T = 2": lattices.long_range_anneal(30, 3, 2),
    "a driven XXZ chain of 40, fields to 1": lattices.xxz(lattices.chain(40), 2, 1),
    "the same, fields to 40": lattices.xxz(lattices.chain(40), 2, 40),
}


def gates_and_status(problem, circuits, **options):
    with tempfile.TemporaryDirectory() as folder:
        batch = urcc_hw.generate(problem, folder, circuits=circuits, **options)
        return mean_two_qubit_gates(batch), urcc_hw.status(batch).times[0]


def row(name, problem):
    others = []
    for frame in ("none", "commuting"):
        with contextlib.suppress(urcc_hw.InputError):  # over a million rotations
            others.append(gates_and_status(problem, 2, method="te-pai", frame=frame)[0])
    gates, time = gates_and_status(problem, 300, method="te-pai")
    urcc = gates_and_status(problem, 300)[0]
    return [
        name,
        f"{min(others):,.0f}",
        f"{gates:,.0f}",
        time.steps,
        f"{time.strength:.1f}",
        f"{urcc:,.0f}",
    ]


def main():
    print_setting()
    header = ["problem", "TE-PAI, other frames", "TE-PAI", "its steps", "its Lambda", "URCC"]
    print_table(header, (row(*item) for item in PROBLEMS.items()))


if __name__ == "__main__":
    main()
