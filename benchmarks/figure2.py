"""The paper's Fig. 2, written to docs/images/figure2.png, and the numbers behind its claims."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import print_table
from paper_errors import Comparison

H2_GROUND_ENERGY = -1.13730604
COLOURS = {"urcc": "tab:blue", "qdrift": "tab:red"}
NAMES = {"urcc": "URCC", "qdrift": "c-qDRIFT"}
FIXED_SAMPLES = {"$10^6$": 1e6, "$10^8$": 1e8, "$10^{10}$": 1e10}


def error_against_samples(axes, case):
    samples = np.geomspace(1e2, 1e11, 100)
    for method, colour in COLOURS.items():
        bounds = [case.error(method, case.equal_gates[method], count) for count in samples]
        axes.loglog(samples, bounds, color=colour, label=f"{NAMES[method]}, 95% bound")
        measured = case.measured_errors(method, (100, 300, 1000, 2500, 5000))
        quantiles = [np.quantile(errors, 0.95) for errors in measured.values()]
        label = f"{NAMES[method]}, measured 95th percentile"
        axes.loglog(list(measured), quantiles, "o", color=colour, markersize=4, label=label)
    if case.target != case.exact:
        axes.axhline(case.exact - case.target, color="grey", linestyle=":", label="adiabatic error")
    axes.set(xlabel="measurements M", ylabel="total error")


def gates_against_error(axes, case, errors):
    for method, colour in COLOURS.items():
        for style, text, samples in (
            ("-", "M as URCC needs", case.samples),
            ("--", "M = $10^6$", lambda _: 1e6),
        ):
            segments = np.array([case.segments(method, error, samples(error)) for error in errors])
            gates = segments * case.gates_a_segment[method]
            axes.loglog(1 / errors, gates, style, color=colour, label=f"{NAMES[method]}, {text}")
    axes.set(xlabel="1 / total error", ylabel="two-qubit gates")


def t_count_ratio(axes, case, errors):
    peaks = []
    for text, samples in FIXED_SAMPLES.items():
        segments = {m: np.array([case.segments(m, e, samples) for e in errors]) for m in COLOURS}
        ratios = segments["qdrift"] / (4 * segments["urcc"])
        axes.loglog(1 / errors, ratios, label=f"M = {text}")
        peaks.append(f"{np.nanmax(ratios):,.0f}")
    axes.axhline(1, color="grey", linewidth=0.8)
    axes.set(xlabel="1 / total error", ylabel="T gates, c-qDRIFT / URCC")
    return ", ".join(peaks)


def claims(case):
    def ratio(samples):
        qdrift, urcc = (case.error(m, case.equal_gates[m], samples) for m in ("qdrift", "urcc"))
        return qdrift / urcc

    samples = np.geomspace(1e2, 1e12, 1000)
    return [
        f"{case.equal_gates['urcc']:,} and {case.equal_gates['qdrift']:,}",
        f"{ratio(1e7):.1f}",
        f"{next(count for count in samples if ratio(count) > 10):.1e}",
        f"{abs(case.exact - case.target):.2e}",
        f"{case.error('qdrift', case.equal_gates['qdrift'], 1e20):.2e}",
    ]


def main():
    cases = {"spin3": Comparison("spin3", "z1"), "h2": Comparison("h2", "energy", H2_GROUND_ENERGY)}
    figure, grid = plt.subplots(3, 2, figsize=(10, 10.5), layout="constrained")
    rows = []
    for (name, case), column, letters in zip(cases.items(), grid.T, ("ace", "bdf"), strict=True):
        errors = np.geomspace(0.2, max(3e-5, 1.02 * (case.exact - case.target)), 300)
        error_against_samples(column[0], case)
        gates_against_error(column[1], case, errors)
        rows.append([name, *claims(case), t_count_ratio(column[2], case, errors)])
        for axes, letter in zip(column, letters, strict=True):
            axes.set_title(f"({letter}) {name}", loc="left")
            axes.legend(fontsize=8, frameon=False)
    path = Path(__file__).parents[1] / "docs" / "images" / "figure2.png"
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100)
    header = ["problem", "segments at equal gates", "error ratio at M = 1e7", "M for a ratio of 10"]
    print_table([*header, "URCC's floor", "c-qDRIFT's floor", "peak T ratios"], rows)


if __name__ == "__main__":
    main()
