"""The result of an estimation."""

import csv
import itertools
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from urcc_hw.core.safe_files import replacing_output
from urcc_hw.core.tables import text_table, without_empty_columns
from urcc_hw.core.text_files import PathLike
from urcc_hw.estimation.sites import by_sites, name_and_sites

Interval = tuple[float, float]
_ERROR_PARTS = ("sampling", "readout_rates", "model", "unfolded_noise", "learning")
_SHARED_COLUMNS = ("confidence", "origin", "batch_id", "seed")


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One observable at one time. A field is None where the results cannot support it.

    Attributes:
        value: The sum, over the cells, of the mean over their circuits; at the noise scale 1,
            and so with any inserted Paulis weighed out.
        stderr: Its standard error, from the scatter between circuits.
        interval: The approximate confidence interval: Student's, widened by the `allowance`.
        bound: A confidence interval that holds at any sample size. Inserted Paulis leave none.
        hoeffding: The paper's bound, about its plain estimator and with M counting circuits.
        bias_bound: A limit on the bias of the method and of Clifford+T synthesis; 0 when they
            are unbiased. `bound` and `hoeffding` include it. `stderr` and `interval` do not.
        circuits: The circuits whose results went in.
        shots: Their shots.
        missing_circuits: The circuits that belong in it, but have no results.
        damping: The mean of weight times ancilla's sign at this time. It is 1 without noise.
        mitigated: The value after the corrections that were asked for, or with the noise
            cancelled, with its own errors.
        scales: For an extrapolation: each noise scale, with its mean and that mean's standard
            error, after any readout correction.
        exact: The exact value, where `run` could compute it.
        exact_bias: A biased method's exact mean less `exact`, where `run` could compute it.
        allowance: How far rare draws or outcomes, which the circuits may all have missed, could
            move the value. The interval adds it to Student's half-width in quadrature.
        mitigated_errors: The parts whose squares add up to that of `mitigated_stderr`. They are
            "sampling", "readout_rates", the "model" of the noise, and "unfolded_noise", which is
            assumed and not measured. Cancelled noise adds "learning", from the fit of its rates.
    """

    observable: str
    time: float
    value: float | None = None
    stderr: float | None = None
    interval: Interval | None = None
    bound: Interval | None = None
    hoeffding: Interval | None = None
    bias_bound: float = 0.0
    circuits: int
    shots: int
    missing_circuits: int
    damping: float | None = None
    damping_stderr: float | None = None
    mitigated: float | None = None
    mitigated_stderr: float | None = None
    mitigated_interval: Interval | None = None
    exact: float | None = None
    exact_bias: float | None = None
    scales: tuple[tuple[float, float, float], ...] | None = None
    allowance: float | None = None
    mitigated_errors: dict[str, float] | None = field(default=None, hash=False)


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Every estimate of a batch. Iterate over it, or look up `[name]` or `[name, time]`.

    Attributes:
        confidence: The level of every interval and bound.
        origin: Where the results came from: "device", "simulation", or "classical" for `dyson`.
        noise: The noise model of a simulation, if it had one.
        truncation: About how far a matrix product state may have moved a circuit's mean of an
            observable of norm 1. No error bar includes it.
        readout_errors: From the check circuits, for each qubit: the share of its 0s and of its
            1s that were misread. None without results for them.
        warnings: What a reader of these numbers needs to know.
        seed: That of the draws. Estimates of two batches with one seed have correlated errors.
        weights: "local" if each term had its own weight, or "global" if each circuit had one.
    """

    estimates: tuple[Estimate, ...]
    confidence: float
    origin: str
    noise: str = ""
    truncation: float = 0.0
    readout_errors: tuple[Interval, ...] | None = None
    warnings: tuple[str, ...]
    batch_id: str = ""
    seed: int | None = None
    weights: str = "global"

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    def __getitem__(self, key: str | tuple[str, float]) -> Estimate:
        name, time = key if isinstance(key, tuple) else (key, None)
        found = [
            estimate
            for estimate in self
            if estimate.observable == name
            and (time is None or math.isclose(estimate.time, time, rel_tol=1e-5))
        ]
        found = [estimate for estimate in found if estimate.time == time] or found
        if len(found) != 1:
            keys = [(estimate.observable, estimate.time) for estimate in self.estimates[:12]]
            raise KeyError(f"{key!r} matches {len(found)} estimates; use a key such as {keys}")
        return found[0]

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return asdict(self)

    def table(self) -> list[dict[str, Any]]:
        """Return a row for each estimate, which `pandas.DataFrame` takes as it is.

        A pair becomes two columns, `_low` and `_high`, and each of `mitigated_errors` becomes one
        such as `model_error`. An observable such as `zz[3,4]` has the `name` "zz", the `site` 3
        and the `other_site` 4.
        """
        shared = {name: getattr(self, name) for name in _SHARED_COLUMNS}
        rows = []
        for estimate in self:
            name, sites = name_and_sites(estimate.observable)
            site, other, *_ = *sites, None, None
            rows.append(
                _flat(estimate) | shared | {"name": name, "site": site, "other_site": other}
            )
        return rows

    def arrays(self, name: str) -> dict[str, np.ndarray]:
        """Return the numeric columns of `table` for one name, as arrays over rising times.

        With an observable for each site or bond, they are indexed [time, site or bond], and
        `"sites"` lists those. `"time"` always has one axis. What is not known is NaN.
        """
        observables = dict.fromkeys(estimate.observable for estimate in self)
        families = by_sites(observables)
        if name not in families and name not in observables:
            names = dict.fromkeys(name_and_sites(each)[0] for each in observables)
            raise KeyError(f"nothing is named {name!r}; use one of {list(names)[:12]}")
        wanted = families.get(name, {name: ()})
        rows = {(e.time, e.observable): _flat(e) for e in self if e.observable in wanted}
        times = sorted({time for time, _ in rows})
        arrays = {
            column: np.array([[rows[time, one][column] for one in wanted] for time in times], float)
            for column in rows[times[0], next(iter(wanted))]
            if column not in ("observable", "time")
        }
        if name not in families:
            return {"time": np.array(times)} | {key: row[:, 0] for key, row in arrays.items()}
        sites = np.array(list(wanted.values()))
        return {
            "time": np.array(times),
            "sites": sites if sites.shape[1] > 1 else sites[:, 0],
        } | arrays

    def to_csv(self, path: PathLike) -> None:
        """Write `table` as CSV."""
        rows = self.table()
        for row, column in itertools.product(rows, ("observable", "name")):
            # A spreadsheet would run a name like this as a formula.
            if row[column].lstrip().startswith(("=", "+", "-", "@")):
                row[column] = f"'{row[column]}"
        with replacing_output(Path(path)) as stream:
            writer = csv.DictWriter(stream, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)

    def __str__(self) -> str:
        return text_table(*rounded_table(self))


def rounded_table(result: Estimates) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rounded rows that `print` shows."""
    noisy = result.origin == "device" or bool(result.noise)
    level = f"{100 * result.confidence:g}%"
    header = [
        "observable",
        "time",
        "value",
        "stderr",
        "allowance",
        "mitigated",
        "of which model",
        "of which unfolded",
        "of which learning",
        "damping",
        "exact",
        "exact bias",
        "bias bound",
    ]
    header += [f"{level} interval", f"{level} bound", f"{level} mitigated", "circuits", "shots"]
    # A smaller allowance widens an interval by less than an eighth.
    widened = any((row.allowance or 0) > (row.stderr or math.inf) for row in result)
    return without_empty_columns(header, [_cells(row, noisy, widened) for row in result])


def _flat(estimate: Estimate) -> dict[str, Any]:
    row = {}
    for name, value in vars(estimate).items():
        if name.endswith("interval") or name in ("bound", "hoeffding"):
            row[f"{name}_low"], row[f"{name}_high"] = value or (None, None)
        elif name == "mitigated_errors":
            row |= {f"{part}_error": value and value.get(part, 0.0) for part in _ERROR_PARTS}
        elif name != "scales":
            row[name] = value
    return row


def _cells(estimate: Estimate, noisy: bool, widened: bool) -> list[str | None]:
    # Two significant digits of the error, as a paper would print it.
    places = max(0, 1 - math.floor(math.log10(estimate.stderr))) if estimate.stderr else 6

    def number(value: float | None) -> str:
        return "-" if value is None else f"{value:.{places}f}" if places < 10 else f"{value:.6g}"

    def pair(ends: Interval | None) -> str:
        return "-" if ends is None else f"[{number(ends[0])}, {number(ends[1])}]"

    parts = estimate.mitigated_errors or {}
    return [
        estimate.observable,
        f"{estimate.time:.6g}",
        number(estimate.value),
        number(estimate.stderr),
        number(estimate.allowance) if widened else None,
        None
        if estimate.mitigated is None
        else f"{number(estimate.mitigated)} +- {number(estimate.mitigated_stderr)}",
        *(number(parts[part]) if parts.get(part) else None for part in _ERROR_PARTS[2:]),
        f"{estimate.damping:.3f} +- {estimate.damping_stderr:.3f}"
        if noisy and estimate.damping is not None
        else None,
        None if estimate.exact is None else f"{estimate.exact:.6g}",
        None if estimate.exact_bias is None else f"{estimate.exact_bias:+.3g}",
        f"{estimate.bias_bound:.3g}" if estimate.bias_bound else None,
        pair(estimate.interval),
        None if estimate.interval and not estimate.bound else pair(estimate.bound),
        estimate.mitigated_interval and pair(estimate.mitigated_interval),
        f"{estimate.circuits:,}",
        f"{estimate.shots:,}" if estimate.shots else None,
    ]
