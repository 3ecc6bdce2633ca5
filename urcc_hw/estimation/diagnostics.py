"""Checks of the results as a whole."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from urcc_hw.batch.circuit_table import CircuitTable
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.results import StoredImport
from urcc_hw.core.errors import shown
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.tally import Tally
from urcc_hw.measurement.groups import possible_values

_SUSPICIOUS_DEVIATIONS = 4
_UNLIKE_DEPTHS = 1.2  # the ratio of gate counts that is worth a warning


def missing_circuits(tally: Tally, table: CircuitTable, randomisations: int) -> list[str]:
    missing = tally.missing
    if not missing.any():
        return []
    # Depths are compared within each cell, since those differ in depth by design.
    known = np.flatnonzero(tally.listed)
    cells, gates, missing = table.cells[known], table.two_qubit_gates[known], missing[known]
    sizes, lost = np.bincount(cells), np.bincount(cells, missing)
    excess = gates - (np.bincount(cells, gates) / np.maximum(sizes, 1))[cells]
    pairs = np.maximum(sizes * (sizes - 1), 1)
    variance = np.sum(np.bincount(cells, excess**2) * lost * (sizes - lost) / pairs)
    variance *= randomisations  # Those of a draw have one depth, and are mostly lost together.
    counted = f"{missing.sum():,} of {len(known):,} circuits have no results"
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


def unused_circuits(estimator: Estimator) -> list[str]:
    if len(estimator.manifest.designs) == 1:
        return []
    unused = sum(
        np.count_nonzero(estimator.tally.shots[estimator.circuits_of(setting)])
        - sum(len(measured.circuits) for measured in estimator.cells(setting).values())
        for setting in range(len(estimator.manifest.settings))
    )
    if not unused:
        return []
    return [
        f"the results of {unused:,} circuit(s) are not used yet: they were drawn by another law "
        "than the rest, and count once each of its cells has two; run or generate more circuits"
    ]


def unlike_parts(manifest: Manifest, tally: Tally, table: CircuitTable) -> list[str]:
    """Warn if parts that were compiled differently, and so feel other noise, are averaged."""
    measured = np.flatnonzero(tally.shots > 0)
    recipes = [(part.release, part.design, part.passes) for part in manifest.parts]
    kinds = np.array(list(map(recipes.index, recipes)))[manifest.parts_of(measured)]
    gates = table.two_qubit_gates[measured]
    means = [gates[kinds == kind].mean() for kind in np.unique(kinds)]
    if not means or max(means) < _UNLIKE_DEPTHS * min(means) + 1:
        return []
    return [
        f"the batch's parts were compiled differently, with {min(means):.0f} to {max(means):.0f} "
        "two-qubit gates a circuit, so the values average over their different noise"
    ]


def noise(estimator: Estimator, estimates: Mapping[Key, Estimate]) -> list[str]:
    warnings = {}
    for (name, setting), estimate in estimates.items():
        found = estimator.damping(setting)
        if not (found and found.shows_noise) or estimator.manifest.guess:
            continue
        damping, error, _ = found
        constant = estimator.manifest.constant_of(name)
        text = (
            f"at t = {estimate.time:g} the ancilla's weighted sign averages {damping:.3f} +- "
            f"{error:.3f} and not 1, so the estimates are biased"
        )
        lost = abs((estimate.value or 0) - constant) * abs(1 - damping) / max(damping, error, 1e-9)
        if lost > (estimate.stderr or 0) or damping < 0.5:
            warnings[setting] = (
                f"{text}; noise, not sampling, limits the result, and more shots will not help: "
                "see --cancel-noise, and urcc plan for shorter circuits"
            )
        else:
            warnings.setdefault(setting, f"{text}, though by less than their errors")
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
    if not any(point.method_bias for design in manifest.designs for point in design.points):
        return []
    return [
        f"{manifest.options.method} is biased: stderr and the interval leave the bias out, and "
        "the bound includes its worst case"
    ]


def truncation(manifest: Manifest, size: float, estimates: Mapping[Key, Estimate]) -> list[str]:
    warnings = []
    for (name, setting), row in estimates.items() if size else ():
        low, high = possible_values(manifest.groups, name)
        points = (design.points[setting] for design in manifest.designs)
        weight = max(point.local_weight or point.weight for point in points)
        if (shift := size * weight * (high - low) / 2) > (row.stderr or 0) / 2:
            warnings.append(
                f"{row.observable} at t = {row.time:g}: the matrix product state was truncated, "
                f"which may have moved the value by up to {shift:.2g}; no error bar includes that"
            )
    return warnings
