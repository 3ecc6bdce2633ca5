"""The estimator: a sum over cells of the mean over their circuits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.estimation.damping import Damping, damping_of
from urcc_hw.estimation.error_bars import Quantity, with_error_bars
from urcc_hw.estimation.estimates import Estimate
from urcc_hw.estimation.intervals import Sample
from urcc_hw.estimation.tally import Tally, unseen_norm
from urcc_hw.measurement.cells import Cell
from urcc_hw.measurement.groups import possible_values
from urcc_hw.problem.model import observables_of

Members = dict[Cell, np.ndarray]  # each cell's circuit numbers, ascending


def members_of(manifest: Manifest, tally: Tally) -> list[Members]:
    """For each time, the cells whose means add up to its estimates."""
    ends = np.cumsum(np.bincount(tally.cells, minlength=len(manifest.cells)))
    members: list[Members] = [{} for _ in manifest.points]
    numbers = np.split(np.argsort(tally.cells, kind="stable"), ends[:-1])
    for cell, own in zip(manifest.cells, numbers, strict=True):
        members[cell.point][cell] = own
    return members


def measured_signs(tally: Tally, members: Members) -> np.ndarray:
    """Weight times mean sign, of the circuits that have results."""
    circuits = np.concatenate(list(members.values()))
    return tally.means[circuits[tally.shots[circuits] > 0], 0]


def dampings_of(manifest: Manifest, tally: Tally) -> list[Damping | None]:
    """At each time, where the register shows it."""
    if not manifest.register.measures_damping:
        return [None] * len(manifest.points)
    return [damping_of(measured_signs(tally, own)) for own in members_of(manifest, tally)]


def quantity_of(
    manifest: Manifest, tally: Tally, name: str, number: int, members: Members
) -> tuple[Estimate, Quantity]:
    point, samples = manifest.points[number], {}
    planned, shots, unseen = 0, 0.0, 0.0
    for cell, own in members.items():
        group = manifest.groups[cell.group]
        if name in group.parts:
            measured = own[tally.shots[own] > 0]
            values = tally.means[measured, 1 + list(group.parts).index(name)]
            signs = tally.means[measured, 0]
            samples[cell] = Sample(values, signs, point.weight, group.shot_limits(name))
            planned += len(own)
            shots += tally.shots[measured].sum()
            if group.basis is None:
                unseen += unseen_norm(group.parts[name], tally.bases[measured])
    possible = possible_values(manifest.groups, name)
    bias = point.method_bias * (possible[1] - possible[0]) / 2
    bias += 2 * point.synthesis_error * sum(sample.radius for sample in samples.values())
    circuits = sum(len(sample.values) for sample in samples.values())
    blank = Estimate(
        observable=name,
        time=point.time,
        bias_bound=bias,
        circuits=circuits,
        shots=round(shots),
        missing_circuits=planned - circuits,
    )
    return blank, Quantity(
        observables_of(manifest.problem)[name].constant, possible, samples, unseen
    )


def quantities(manifest: Manifest, tally: Tally) -> Iterator[tuple[Estimate, Quantity]]:
    """Every observable at every time: an estimate with no value yet, and what it is made from."""
    members, dampings = members_of(manifest, tally), dampings_of(manifest, tally)
    for name in observables_of(manifest.problem):
        for number, (own, damping) in enumerate(zip(members, dampings, strict=True)):
            blank, quantity = quantity_of(manifest, tally, name, number, own)
            if damping:
                blank = replace(blank, damping=damping.mean, damping_stderr=damping.stderr)
            yield blank, quantity._replace(damped=bool(damping and damping.shows_noise))


def grouped_estimates(
    manifest: Manifest, tally: Tally, confidence: float, centring: bool
) -> tuple[list[Estimate], list[str]]:
    """The estimates, and the warnings about them."""
    pairs = [with_error_bars(*pair, confidence, centring) for pair in quantities(manifest, tally)]
    return [estimate for estimate, _ in pairs], [note for _, notes in pairs for note in notes]
