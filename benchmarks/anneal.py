"""The README's picture: a 100-spin anneal with no bias, beside Trotter at the same gate count."""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import print_setting, print_table

import urcc_hw

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "anneal100.png"
TIMES, CIRCUITS, SHOTS = (1, 2, 3, 4), 800, 200


def anneal(times):
    return urcc_hw.Problem(
        lattice={"chain": 100},
        hamiltonian=[
            {"coefficient": "t/4 - 1", "sites": "X[i]"},
            {"coefficient": "-t/4", "bonds": "Z[i] Z[j]"},
        ],
        observables={"zz": {"bonds": "Z[i] Z[j]", "mean": True}},
        initial_state={"repeat": "+"},
        time=times,
    )


def trotter_near(time, gates):
    """The fewest steps with at least these gates: their gates, and their exact mean."""
    for steps in range(1, 100):
        with tempfile.TemporaryDirectory() as folder:
            options = {"method": "trotter", "steps": steps}
            batch = urcc_hw.generate(anneal(time), Path(folder, "b"), circuits=2, **options)
            if (ours := urcc_hw.status(batch).times[0].two_qubit_gates) >= 0.97 * gates:
                return ours, urcc_hw.exact_values(anneal(time), **options)["zz", time]
    raise AssertionError("no number of steps has that many gates")


def draw(ours, trotters):
    grid = np.linspace(0, max(TIMES), 41)
    curve = list(urcc_hw.exact_values(anneal(grid)).values())
    figure, panels = plt.subplots(1, 2, figsize=(8.6, 3), layout="constrained")
    reach = ours["interval_high"] - ours["value"]
    for axes, base, line in zip(panels, (0, ours["exact"]), (curve, 0 * grid), strict=True):
        axes.plot(grid, line, color="0.45", linewidth=1.2, label="exact")
        axes.plot(TIMES, trotters - base, "s", color="#d9730d", label="Trotter, same gates")
        style = {"fmt": "o", "ms": 4, "capsize": 3, "color": "#1f6fb4"}
        axes.errorbar(TIMES, ours["value"] - base, reach, label="urcc-hw, 95% interval", **style)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set(xlabel="time", ylabel=r"mean $\langle Z_i Z_{i+1} \rangle$ of 100 spins")
    panels[1].set(xlabel="time", ylabel="difference from exact")
    panels[0].legend(frameon=False)
    figure.savefig(PICTURE, dpi=110)


def main():
    print_setting("qiskit-aer")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "b")
        result = urcc_hw.run(anneal(TIMES), folder, method="te-pai", circuits=CIRCUITS, shots=SHOTS)
        gates = [ours.two_qubit_gates for ours in urcc_hw.status(folder).times]
    trotters = list(map(trotter_near, TIMES, gates))
    rows = [
        [
            f"{row.time:g}",
            f"{ours:,.0f}",
            f"{row.value - row.exact:+.4f} ± {row.interval[1] - row.value:.4f}",
            f"{other:,.0f}",
            f"{mean - row.exact:+.4f}",
        ]
        for row, ours, (other, mean) in zip(result, gates, trotters, strict=True)
    ]
    print_table(["time", "our CZ", "our error", "Trotter's CZ", "its bias"], rows)
    print(f"truncation {result.truncation:.1g}")
    draw(result.arrays("zz"), np.array(trotters)[:, 1])


if __name__ == "__main__":
    main()
