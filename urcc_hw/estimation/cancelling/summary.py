"""The learned noise, as a user reads it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from statistics import median
from typing import Any

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.compiler.aligned.cones import COUPLER, PREPARATION, READOUT, WAIT
from urcc_hw.core.tables import text_table
from urcc_hw.devices.noise_model import probability_of
from urcc_hw.estimation.cancelling.learning import Learned
from urcc_hw.estimation.cancelling.rates import SiteRates

_LETTERS = "IXZY"
_MOST_ROWS = 12


@dataclass(frozen=True, kw_only=True)
class LearnedNoise:
    """A batch's noise. An error is the sum of its Paulis' rates, and so about its probability.

    Attributes:
        couplers: For each: its `qubits`, its `error` and `stderr`, and its `largest` Pauli, with
            a letter for each qubit in that order. The one-qubit gates before it are in it.
        qubits: For each: its label `qubit`, its `wait` error in a layer where it has no gate, and
            its `readout` error with that of its preparation; each with a `_stderr`, or None.
        recovered: The share of their known values that the test circuits give once their noise is
            cancelled, and its standard error. It is 1 if the model holds.
        drift: The noise in each quarter of the results, over its mean.
        crosstalk: The share of the errors that also strike a neighbour with which they share no
            gate, and its standard error. It is 0 if the model holds.
        circuits: Those that learned or tested it, with `shots` in all.
        warnings: Where the model fails.
        model: All the rates, only to be given as a `noise_model`. This whole result will do too.
    """

    couplers: tuple[dict[str, Any], ...]
    qubits: tuple[dict[str, Any], ...]
    recovered: tuple[float, float] | None
    drift: tuple[float, ...] | None
    crosstalk: tuple[float, float] | None
    circuits: int
    shots: int
    warnings: tuple[str, ...]
    model: Any = field(repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    def __str__(self) -> str:
        lines = [f"learned from {self.circuits:,} circuits with {self.shots:,} shots in all"]
        lines += [text_table(*table) for table in tables_of(self, _MOST_ROWS)]
        if max(len(self.couplers), len(self.qubits)) > _MOST_ROWS:
            lines.append(f"only the {_MOST_ROWS} worst of each are listed; --json has them all")
        return "\n\n".join([*lines, "\n".join(checks_of(self))]).rstrip()


def _with_error(value: float | None, stderr: float | None) -> str:
    return "-" if value is None else f"{value:.5f} +- {stderr:.5f}"


def _median(rows: tuple[dict[str, Any], ...], name: str) -> str:
    known = [row[name] for row in rows if row[name] is not None]
    return f"{median(known):.5f}" if known else "-"


def tables_of(
    noise: LearnedNoise, most: int | None = None
) -> Iterator[tuple[list[str], list[Any]]]:
    """Yield the header and the rows for the couplers, and then for the qubits, the worst first."""
    if noise.couplers:
        rows = [
            [
                "-".join(map(str, row["qubits"])),
                _with_error(row["error"], row["stderr"]),
                row["largest"],
            ]
            for row in sorted(noise.couplers, key=lambda row: -row["error"])[:most]
        ]
        usual = ["median", _median(noise.couplers, "error"), "-"]
        yield ["coupler", "error", "largest Pauli"], [usual, *rows]
    kinds = "wait", "readout"
    rows = [
        [str(row["qubit"]), *(_with_error(row[kind], row[f"{kind}_stderr"]) for kind in kinds)]
        for row in sorted(noise.qubits, key=lambda row: -(row["readout"] or 0))[:most]
    ]
    yield ["qubit", *kinds], [["median", *(_median(noise.qubits, kind) for kind in kinds)], *rows]


def checks_of(noise: LearnedNoise) -> Iterator[str]:
    if noise.recovered:
        yield "once cancelled, circuits with known values give {:.4f} +- {:.4f} of them".format(
            *noise.recovered
        )
    if noise.crosstalk:
        yield "{:.2%} +- {:.2%} of the errors are crosstalk".format(*noise.crosstalk)
    if noise.drift:
        scales = ", ".join(f"{scale:.2f}" for scale in noise.drift)
        yield f"in the four quarters of the results, the noise is {scales} times its mean"


def _total(rates: SiteRates, *sites: int) -> tuple[float | None, float | None]:
    if not rates.known[list(sites)].all():
        return None, None
    deviations = rates.deviations[list(sites)].sum(axis=(0, 1))
    return float(rates.values[list(sites)].sum()), float(np.sqrt(np.mean(deviations**2)))


def _warnings(learned: Learned) -> Iterator[str]:
    yield from learned.doubts
    overall, by_observable = learned.tests
    if failed := [each for each in (overall, *by_observable.values()) if each and each.fails]:
        worst = max(failed, key=lambda each: each.shortfall)
        yield (
            f"the noise model fails its test: circuits with known values give {worst.share:.3f} +- "
            f"{worst.stderr:.3f} of them once cancelled, which implies a bias of about "
            f"{worst.shortfall:.1%} of a cancelled value"
        )
    if learned.crosstalk and learned.crosstalk.fails:
        yield (
            f"{learned.crosstalk.share:.1%} of the errors are crosstalk between neighbours, which "
            "the model lacks; estimate says what bias that implies"
        )
    if learned.drift and learned.drift.fails:
        yield (
            f"the noise drifted between {min(learned.drift.scales):.2f} and "
            f"{max(learned.drift.scales):.2f} times its mean; estimate says what bias that implies"
        )


def summary_of(learned: Learned, manifest: Manifest) -> LearnedNoise:
    rates, couplers, qubits = learned.rates, [], []
    for site, (kind, on) in enumerate(rates.parts(manifest)):
        if kind == COUPLER and rates.known[site]:
            (error, stderr), largest = _total(rates, site), int(rates.values[site].argmax())
            letters = _LETTERS[largest & 3] + _LETTERS[largest >> 2]
            couplers.append({"qubits": on, "error": error, "stderr": stderr, "largest": letters})
        elif kind == WAIT:
            wait, wait_stderr = _total(rates, site)
            ends = (rates.sites.span(end).start + site for end in (PREPARATION, READOUT))
            rate, stderr = _total(rates, *ends)
            readout = rate and float(probability_of(np.array(rate)))
            row = {"qubit": on[0], "wait": wait, "wait_stderr": wait_stderr}
            qubits.append(row | {"readout": readout, "readout_stderr": stderr})
    overall = learned.tests.overall
    return LearnedNoise(
        couplers=tuple(couplers),
        qubits=tuple(qubits),
        recovered=overall and (overall.share, overall.stderr),
        drift=learned.drift and learned.drift.scales,
        crosstalk=learned.crosstalk and learned.crosstalk[:2],
        circuits=learned.circuits,
        shots=learned.shots,
        warnings=tuple(_warnings(learned)),
        model=rates.as_model(manifest),
    )
