"""How often the 95% interval holds the exact value, over a grid of batches.

A run is a real batch's cells, filled with circuits picked at random from a large pool of the
sampler's draws of each stratum, and with shots from their exact outcome probabilities. It goes
through the real estimator. That skips the files, which `validate` and the tests check.
"""

import itertools
import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from common import print_setting, print_table

import urcc_hw
from urcc_hw.batch.checks import CheckCounts
from urcc_hw.core.pauli import pauli_words
from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.tally import Tally, members_of
from urcc_hw.exact.dense import product_state
from urcc_hw.exact.draw_states import branch_states, outcome_probabilities
from urcc_hw.measurement.cells import allocate
from urcc_hw.measurement.groups import eigenvalues
from urcc_hw.planning.design import plan_batch
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.problem.loading import load_problem

RUNS, POOLS, POOL_ROTATIONS = 1000, (20_000, 100_000), 2e8
METHODS, FRAMES = ("urcc", "te-pai"), ("none", "commuting", "trotter")
OVERHEADS, CIRCUITS, SHOTS = (1.05, 1.3, 2, 4), (30, 100, 1000), (1, 100, 10_000)
SIZES = list(itertools.product(CIRCUITS, SHOTS))


def problems():
    """In the last, one event in 50 touches the measured spin, and outcomes are nearly certain."""
    spins = urcc_hw.Problem(
        name="three spins",
        hamiltonian=[("cos(2*t)", "0.5 X0 X1 + 0.5 X1 X2"), "Z0 + Z1 + Z2 + 0.3 Y0"],
        observables={"o": "Z1 + 0.5 X0 Y1"},
        initial_state="010",
        time=1,
    )
    weak = urcc_hw.Problem(
        name="a weak drive",
        hamiltonian=[("sin(t)", "0.01 X0 + 0.5 X1"), "0.05 Z0 Z1"],
        observables={"o": "Z0"},
        initial_state="00",
        time=1,
    )
    return [load_problem("h2"), spins, weak]


class Pool:
    """[draw, outcome] for each stratum and group. The outcomes come with the sign +1, then -1."""

    def __init__(self, manifest, sampler):
        self._manifest, self._sampler, self._known = manifest, sampler, {}
        self.size = int(np.clip(POOL_ROTATIONS / sampler.lengths[0], *POOLS))

    def _states(self, name):
        start, found = product_state(self._manifest.problem.initial_state), []
        for numbers in np.array_split(np.arange(self.size), 100):
            draws = self._sampler.draw(1, numbers, 0 * numbers, [name] * len(numbers))
            branches = len(self._manifest.register.branches)
            found.append((branch_states(draws, start, branches), draws.weights))
        return tuple(map(np.concatenate, zip(*found, strict=True)))

    def of(self, cell):
        manifest, key = self._manifest, (cell.stratum, cell.group)
        if key not in self._known:
            group, qubits = manifest.groups[cell.group], manifest.problem.qubits
            if cell.stratum not in self._known:
                self._known[cell.stratum] = self._states(cell.stratum)
            states, weights = self._known[cell.stratum]
            probabilities, signed = outcome_probabilities(
                states, pauli_words([group.basis], qubits)[0]
            )
            both = np.maximum(np.hstack([probabilities + signed, probabilities - signed]), 0)
            (values,) = (eigenvalues(part, range(qubits)) for part in group.parts.values())
            readings = np.stack([np.repeat([1, -1], len(values)), [*values, *-values]], axis=1)
            self._known[key] = both / both.sum(axis=1, keepdims=True), weights, readings
        return self._known[key]


def coverages(planned, pool, exact, runs, rng):
    """Give the share of runs covered, and the half-width over 1.96 true deviations.

    Both come with the control variate, and where there is an ancilla also without.
    """
    manifest, shots = planned.manifest, planned.manifest.shots
    cells, draws = allocate(manifest.cells, 0, planned.circuits)
    members, means = members_of(cells, len(manifest.cells)), np.zeros((runs, len(cells), 2))
    for cell, circuits in zip(manifest.cells, members, strict=True):
        probabilities, weights, readings = pool.of(cell)
        picks = rng.integers(pool.size, size=(runs, len(circuits)))
        counts = rng.multinomial(shots, probabilities[picks])
        means[:, circuits] = cell.probability * weights[picks, None] * (counts @ readings) / shots
    (name, _), value = next(iter(exact.items()))
    everyone = np.ones(len(cells), bool)
    tally = Tally(members, everyone, draws, shots * everyone, None, [], CheckCounts.empty(1))
    for control_variate in (True, False)[: 1 + manifest.register.ancillas]:
        rows = []
        for run in means:
            estimator = Estimator(manifest, tally._replace(means=run), control_variate)
            quantity = estimator.quantity(Key(name, 0))[1]
            mean, influences = quantity.mean()
            rows.append((quantity.constant + mean - value, quantity.errors(influences, 0.95)[1]))
        errors, half_widths = np.transpose(rows)
        yield np.mean(np.abs(errors) <= half_widths), half_widths.mean() / 1.96 / np.std(errors)


def cells_for(case, runs=RUNS, sizes=SIZES):
    """Rows of the case, the circuits, the shots, the coverage and the width."""
    logging.disable(logging.WARNING)
    number, method, frame, overhead = case
    problem, rng = problems()[number], np.random.default_rng(0)
    study, exact, pool, rows = Study.of(problem, "auto"), urcc_hw.exact_values(problem), None, []
    frames, request = FrameChoice(study), Request(method=method, frame=frame, overhead=overhead)
    for circuits, shots in sizes:
        planned = plan_batch(study, frames, replace(request, circuits=circuits, shots=shots))
        pool = pool or Pool(planned.manifest, planned.sampler)
        found = coverages(planned, pool, exact, runs, rng)
        rows += [(problem.name, method, frame, overhead, circuits, shots, *pair) for pair in found]
    return rows


def main():
    print_setting()
    cases = itertools.product(range(len(problems())), METHODS, FRAMES, OVERHEADS)
    with ProcessPoolExecutor() as workers:
        rows = list(itertools.chain.from_iterable(workers.map(cells_for, cases)))
    if "--all" in sys.argv:
        print(*rows, sep="\n")
    table = []
    for problem, method in dict.fromkeys(row[:2] for row in rows):
        alike = [row for row in rows if row[:2] == (problem, method)]
        covered = [row[6] for row in alike]
        widths = (np.median([row[7] for row in alike if row[4] == size]) for size in CIRCUITS)
        table.append(
            [problem, method, len(alike), f"{min(covered):.1%}", f"{np.median(covered):.1%}"]
        )
        table[-1] += [f"{width:.2f}" for width in widths]
    header = ["problem", "method", "cells", "least coverage", "median"]
    print_table([*header, *(f"width, {size:,} circuits" for size in CIRCUITS)], table)


if __name__ == "__main__":
    main()
