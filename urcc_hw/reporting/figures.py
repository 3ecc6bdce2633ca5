"""Drawing a batch's results on Matplotlib axes."""

import contextlib
from functools import cached_property
from typing import Any

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.batch.results import chosen_imports
from urcc_hw.core.errors import InputError
from urcc_hw.estimation.cancelling.values import raw_tally
from urcc_hw.estimation.control_variates import allows_control_variate
from urcc_hw.estimation.estimates import Estimate, Estimates
from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.extrapolation import fits
from urcc_hw.estimation.local_weights import has_local_weights, weight_ratios
from urcc_hw.estimation.tally import tally_results
from urcc_hw.exact.method_means import exact_expectations
from urcc_hw.problem.model import observables_of, problem_from_json, problem_to_json

_CURVE_POINTS = 100
# Past this, the exact curve would take longer than the rest of the report.
_CURVE_QUBITS = 14
_MOST_BARS = 12
_BLUE, _ORANGE = "#1f6fb4", "#d9730d"


def _label(axes: Any, x: str, y: str) -> None:
    """Label the axes. A user's name stays text, even if it has dollar signs."""
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def _ticks(set_ticks: Any, labels: list[str], most: int) -> None:
    step = next(
        gap
        for gap in (1, 2, 5, 10, 20, 50, 100, 200, 500, len(labels))
        if gap * most >= len(labels)
    )
    set_ticks(range(0, len(labels), step), labels[::step])


class Figures:
    """The plots of one batch, which share their work."""

    def __init__(
        self,
        batch: Batch,
        origin: str | None = None,
        control_variate: bool = True,
        weights: str | None = None,
    ) -> None:
        self._batch, self._manifest, self._origin = batch, manifest_of(batch), origin
        self._control_variate, self._weights = control_variate, weights

    @cached_property
    def _estimator(self) -> Estimator:
        imports = chosen_imports(self._batch, self._origin)
        control_variate = self._control_variate and allows_control_variate(self._manifest, imports)
        local = has_local_weights(self._manifest, self._weights)
        ratios = weight_ratios(self._batch) if local else None
        tallied = raw_tally if self._manifest.guess else tally_results
        tally = tallied(self._batch, imports, ratios=ratios)
        return Estimator(self._manifest, tally, control_variate)

    @cached_property
    def exact(self) -> dict[tuple[str, float], float]:
        """Solve the problem at its times and on a grid, unless it is too large."""
        problem = self._manifest.problem
        times = np.unique([*problem.times, *np.linspace(0, max(problem.times), _CURVE_POINTS)])
        if problem.qubits <= _CURVE_QUBITS:
            with contextlib.suppress(InputError):
                fields = problem_to_json(problem) | {"times": times.tolist()}
                return exact_expectations(problem_from_json(fields, problem.name))
        return {}

    def estimates(self, axes: Any, result: Estimates, name: str) -> None:
        if curve := [(time, value) for (one, time), value in self.exact.items() if one == name]:
            axes.plot(*np.transpose(sorted(curve)), color="0.45", linewidth=1.2, label="exact")
        rows, level = (
            [row for row in result if row.observable == name],
            f"{100 * result.confidence:g}% interval",
        )
        for kind, colour, marker, points in (
            ("estimate", _BLUE, "o", [(r.time, r.value, *r.interval) for r in rows if r.interval]),
            (
                "mitigated",
                _ORANGE,
                "s",
                [
                    (r.time, r.mitigated, *r.mitigated_interval)
                    for r in rows
                    if r.mitigated_interval
                ],
            ),
        ):
            if points:
                times, values, low, high = np.array(points, float).T
                errors = [values - low, high - values]
                axes.errorbar(
                    times,
                    values,
                    errors,
                    fmt=marker,
                    color=colour,
                    ms=4,
                    capsize=3,
                    label=f"{kind}, {level}",
                )
        _label(axes, "time", name)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False, fontsize="small")

    def site_map(self, axes: Any, result: Estimates, name: str, column: str = "value") -> None:
        """Draw a row of cells for each time. Grey is where there is no estimate."""
        arrays = result.arrays(name)
        values, times, sites = arrays[column], arrays["time"], arrays["sites"]
        known = values[np.isfinite(values)]
        colours: dict[str, Any] = {"cmap": "viridis"}
        if known.size and known.min() < 0 < known.max():
            largest = np.abs(known).max()
            colours = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
        picture = axes.imshow(
            values, aspect="auto", origin="lower", interpolation="none", **colours
        )
        axes.set_facecolor("0.8")
        title = name if column == "value" else f"{name}, {column.replace('_', ' ')}"
        axes.figure.colorbar(picture, ax=axes).set_label(title, parse_math=False)
        places = ["-".join(map(str, np.atleast_1d(site))) for site in sites]
        _ticks(axes.set_xticks, places, 8 if sites.ndim == 1 else 4)
        _ticks(axes.set_yticks, [f"{time:.3g}" for time in times], 10)
        _label(axes, "site" if sites.ndim == 1 else "bond", "time")

    def site_profile(self, axes: Any, result: Estimates, name: str) -> None:
        """Draw the sites at the latest time, with their intervals."""
        arrays = result.arrays(name)
        kind = "mitigated" if np.isfinite(arrays["mitigated"][-1]).any() else "value"
        ends = "mitigated_interval" if kind == "mitigated" else "interval"
        values, low, high = (arrays[key][-1] for key in (kind, f"{ends}_low", f"{ends}_high"))
        plain = arrays["sites"].ndim == 1
        places = arrays["sites"] if plain else np.arange(len(values))
        colour = _ORANGE if kind == "mitigated" else _BLUE
        axes.vlines(places, low, high, color=colour, alpha=0.4, linewidth=1)
        axes.plot(
            places,
            values,
            ".",
            color=colour,
            ms=4,
            label=f"{kind}, {100 * result.confidence:g}% interval",
        )
        if np.isfinite(exact := arrays["exact"][-1]).any():
            axes.plot(places, exact, "_", color="0.3", label="exact")
        _label(
            axes, "site" if plain else "bond's number", f"{name} at t = {arrays['time'][-1]:.4g}"
        )
        axes.legend(frameon=False, fontsize="small", ncols=2, loc=(0, 1))

    def extrapolation(self, axes: Any, row: Estimate) -> None:
        _label(axes, "noise scale", f"{row.observable} at t = {row.time:.4g}")
        if not row.scales or row.mitigated is None or not row.mitigated_interval:
            return
        constant = observables_of(self._manifest.problem)[row.observable].constant
        scales, means, errors = np.transpose(row.scales)
        fit, grid = fits(scales, means - constant, errors)[0], np.linspace(0, scales[-1], 100)
        if (row.observable, row.time) in self.exact:
            axes.axhline(
                self.exact[row.observable, row.time], color="0.45", linewidth=1.2, label="exact"
            )
        grid = grid[grid <= fit.scales[-1]]
        axes.plot(
            grid, constant + fit.at(grid, means - constant), color=_BLUE, alpha=0.5, label="fit"
        )
        style = {"ms": 4, "capsize": 3}
        axes.errorbar(scales, means, errors, fmt="o", color=_BLUE, label="measured", **style)
        half_width = np.ptp(row.mitigated_interval) / 2
        axes.errorbar(
            0, row.mitigated, half_width, fmt="s", color=_ORANGE, label="extrapolated", **style
        )
        axes.legend(frameon=False, fontsize="small")

    def convergence(self, axes: Any, name: str, setting: int, confidence: float) -> None:
        manifest, tally, key = self._manifest, self._estimator.tally, Key(name, setting)
        numbers, steps = self._estimator.circuits_of(setting), []
        most, time = len(numbers), manifest.settings[setting].time
        for count in np.unique(np.geomspace(min(30, most), most, 40).round().astype(int)):
            early = tally.before(numbers[count - 1] + 1)
            quantity = Estimator(manifest, early, self._estimator.control_variate).quantity(key)[1]
            if quantity.has_error_bar:
                mean, influences = quantity.mean()
                half_width = quantity.errors(influences, confidence)[1]
                steps.append((count, quantity.constant + mean, half_width))
        counts, values, half_widths = np.reshape(steps, (-1, 3)).T
        axes.fill_between(
            counts, values - half_widths, values + half_widths, color=_BLUE, alpha=0.2, linewidth=0
        )
        axes.plot(counts, values, color=_BLUE, marker="." if len(counts) < 5 else "")
        if (name, time) in self.exact:
            axes.axhline(self.exact[name, time], color="0.45", linewidth=1.2)
        if steps:
            axes.set_xscale("log")
            ticks = [step * 10**power for power in range(9) for step in (1, 3)]
            ticks = [tick for tick in ticks if counts[0] <= tick <= counts[-1]] or [int(counts[-1])]
            ticks = ticks[:: 1 + len(ticks) // 7]
            axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        _label(axes, "circuits for each time", f"{name} at t = {time:.4g}")

    def variance_shares(self, axes: Any, name: str, setting: int) -> None:
        manifest, quantity = self._manifest, self._estimator.quantity(Key(name, setting))[1]
        _label(axes, f"share of the variance of {name}, %", "group")
        if not quantity.has_error_bar:
            return
        influences = quantity.mean()[1]
        variances = np.array([values.var(ddof=1) / len(values) for values in influences])
        numbers, places = np.unique([cell.group for cell in quantity.cells], return_inverse=True)
        shares = 100 * np.bincount(places, variances) / (variances.sum() or 1)
        order = np.argsort(-shares, kind="stable")
        labels, heights = [], shares[order[:_MOST_BARS]].tolist()
        for number in (numbers[place] for place in order[:_MOST_BARS]):
            basis, qubits = manifest.groups[number].basis, manifest.problem.qubits
            labels.append(
                f"{number}: {basis.dense(qubits)}" if basis and qubits <= 16 else str(number)
            )
        if len(order) > _MOST_BARS:
            labels.append(f"{len(order) - _MOST_BARS} others")
            heights.append(shares[order[_MOST_BARS:]].sum())
        axes.barh(labels[::-1], heights[::-1], color=_BLUE, height=0.6)
        axes.set_ylim(min(len(labels) - 5, 0) - 0.5, len(labels) - 0.5)
        axes.tick_params(axis="y", labelsize="small", labelfontfamily="monospace")

    def gate_counts(self, axes: Any, column: str) -> None:
        counts = getattr(table_of(self._batch), column)[self._manifest.drawn]
        width = max(int(np.ptp(counts)) // 40, 1)  # whole, or the bars would comb
        axes.hist(
            counts, np.arange(counts.min(), counts.max() + width + 1, width) - 0.5, color=_BLUE
        )
        _label(
            axes, {"two_qubit_gates": "two-qubit gates", "t_gates": "T gates"}[column], "circuits"
        )
