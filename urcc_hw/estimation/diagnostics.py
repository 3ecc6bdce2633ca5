"""Checks of the results as a whole."""

import math
from collections.abc import Sequence

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.results import StoredImport
from urcc_hw.core.errors import shown
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.estimator import Estimator
from urcc_hw.estimation.tally import Tally
from urcc_hw.measurement.groups import possible_values
from urcc_hw.problem.model import observables_of

_SUSPICIOUS_DEVIATIONS = 4


def missing_circuits(manifest: Manifest, tally: Tally, two_qubit_gates: np.ndarray) -> list[str]:
    missing = tally.shots[: manifest.size] == 0
    if not missing.any():
        return []
    # Compared within each cell, since those differ in depth by design.
    cells, gates = tally.cells, two_qubit_gates[: manifest.size]
    sizes = np.bincount(cells)
    excess = gates - (np.bincount(cells, gates) / sizes)[cells]
    lost = np.bincount(cells, missing)
    variance = np.sum(np.bincount(cells, excess**2) * lost * (sizes - lost) / (sizes * (sizes - 1)))
    counted = f"{missing.sum():,} of {manifest.size:,} circuits have no results"
    if abs(excess[missing].sum()) > _SUSPICIOUS_DEVIATIONS * math.sqrt(variance) + 1e-6:
        kind = "deep" if excess[missing].sum() > 0 else "shallow"
        return [
            f"{counted}, and they are the {kind} ones ({gates[missing].mean():.0f} two-qubit gates "
            f"against {gates[~missing].mean():.0f}), which biases the estimates; run them too"
        ]
    return [
        f"{counted}; the estimates stay unbiased only if those were not chosen by their "
        "content or outcome"
    ]


def noise(estimator: Estimator, estimates: Sequence[Estimate]) -> list[str]:
    manifest, found = estimator.manifest, estimator.dampings
    noisy = {p.time: d for p, d in zip(manifest.points, found, strict=True) if d and d.shows_noise}
    warnings = {}
    for estimate in (estimate for estimate in estimates if estimate.time in noisy):
        damping, error, _ = noisy[estimate.time]
        constant = observables_of(manifest.problem)[estimate.observable].constant
        text = (
            f"at t = {estimate.time:g} the ancilla's weighted sign averages {damping:.3f} +- "
            f"{error:.3f} and not 1, so the estimates are biased"
        )
        lost = abs((estimate.value or 0) - constant) * abs(1 - damping) / max(damping, error, 1e-9)
        if lost > (estimate.stderr or 0) or damping < 0.5:
            warnings[estimate.time] = (
                f"{text}; noise, not sampling, limits the result, and more shots will not help: "
                "see --noise-scales, --normalise, and urcc plan for shorter circuits"
            )
        else:
            warnings.setdefault(estimate.time, f"{text}, though by less than their errors")
    return list(warnings.values())


def mixed_origins(imports: Sequence[StoredImport]) -> list[str]:
    simulated = [stored for stored in imports if stored.description.simulator]
    if len(simulated) in (0, len(imports)):
        return []
    return [
        f"{simulated[0].folder} is from the simulator {shown(simulated[0].description.simulator)}, "
        "and is pooled with results that may be a device's; if so, move it out of the batch"
    ]


def method_bias(manifest: Manifest) -> list[str]:
    if not any(point.method_bias for point in manifest.points):
        return []
    return [
        f"{manifest.options.method} is biased: stderr and the interval leave the bias out, and "
        "the bound includes its worst case"
    ]


def truncation(manifest: Manifest, size: float, estimates: Sequence[Estimate]) -> list[str]:
    weights = {point.time: point.weight for point in manifest.points}
    warnings = []
    for row in estimates if size else ():
        low, high = possible_values(manifest.groups, row.observable)
        if (shift := size * weights[row.time] * (high - low) / 2) > (row.stderr or 0) / 2:
            warnings.append(
                f"{row.observable} at t = {row.time:g}: the matrix product state was truncated, "
                f"which may have moved the value by up to {shift:.2g}; no error bar includes that"
            )
    return warnings
