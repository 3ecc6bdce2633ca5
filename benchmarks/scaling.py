"""Gates against the length of an annealed Ising chain. It draws docs/images/scaling.png."""

import functools
import math
import tempfile
from pathlib import Path

import lattices
from common import mean_two_qubit_gates, print_setting, print_table
from matplotlib.figure import Figure

import urcc_hw

SPINS, TIME = (10, 30, 100, 300, 1000), 4.0


def compiled(problem, circuits, **options):
    with tempfile.TemporaryDirectory() as folder:
        return mean_two_qubit_gates(urcc_hw.generate(problem, folder, circuits=circuits, **options))


def counted(spins):
    """The paper's method and plain TE-PAI at overhead 2, from their laws: too long to compile."""
    fields, bonds = spins * TIME / 2, (spins - 1) * TIME / 2
    events = 2 * (fields + bonds) ** 2 / math.log(2)
    bond_share = bonds / (fields + bonds)
    return 2 * events * (2 + 2 * bond_share), events * 2 * bond_share


def trotter_gates(problem, biases):
    """At the fewest steps whose exact bias is within each, and stays so for one step more."""
    exact = urcc_hw.exact_values(problem)["zz", TIME]

    @functools.cache
    def bias(steps):
        return abs(urcc_hw.exact_values(problem, method="trotter", steps=steps)["zz", TIME] - exact)

    steps = 6
    for limit in biases:
        steps = max(steps, math.floor(0.75 * steps * math.sqrt(bias(steps + 4) / limit)))
        while max(bias(steps), bias(steps + 1)) > limit:
            steps += 1
        while max(bias(steps - 1), bias(steps)) <= limit:
            steps -= 1
        yield compiled(problem, 2, method="trotter", steps=steps)


def main():
    print_setting()
    styles = {
        "the paper's method": ("0.2", "s-"),
        "TE-PAI, no frame": ("0.55", "^-"),
        "TE-PAI, Trotter frame": ("#8db8dc", "o-"),
        "the same, local weights": ("#1f6fb4", "o-"),
        "Trotter, bias 1e-2": ("#d9730d", ":"),
        "Trotter, bias 1e-3": ("#d9730d", "--"),
    }
    rows = []
    for spins in SPINS:
        problem = lattices.anneal(lattices.chain(spins), TIME)
        framed = compiled(problem, 100, method="te-pai")
        overhead = urcc_hw.plan(problem, error=0.02, method="te-pai")["te-pai"].options["overhead"]
        local = compiled(problem, 100, method="te-pai", overhead=overhead)
        rows.append([*counted(spins), framed, local, *trotter_gates(problem, (1e-2, 1e-3))])
    cells = (
        [spins, *(f"{gates:,.0f}" for gates in row)] for spins, row in zip(SPINS, rows, strict=True)
    )
    print_table(["spins", *styles], cells)
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.add_subplot(
        xscale="log", yscale="log", xlabel="spins", ylabel="two-qubit gates a circuit"
    )
    for (label, (colour, form)), gates in zip(styles.items(), zip(*rows, strict=True), strict=True):
        axes.plot(SPINS, gates, form, color=colour, label=label, ms=5)
    axes.set_xticks(SPINS, [f"{spins:,}" for spins in SPINS])
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "scaling.png", dpi=110)


if __name__ == "__main__":
    main()
