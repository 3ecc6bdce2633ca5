"""A sharp check of the results that an ideal simulator gave for a small batch."""

import math
from collections import Counter

import numpy as np

import urcc_hw
from urcc_hw.problem.model import observables_of

import harness
import reference


def shot_noise_bound(batch, terms):
    """Bound the standard deviation that the shots alone give an observable's plain estimate.

    One shot is at most its circuit's weight times the observable's 1-norm, and the estimate adds
    up each group's mean over its circuits.
    """
    rows = [row for row in harness.rows_of(batch) if float(row.get("noise_scale", 1)) == 1]
    circuits = Counter(row["group"] for row in rows)
    squares = sum((float(row["weight"]) / circuits[row["group"]]) ** 2 for row in rows)
    return terms.traceless.norm * math.sqrt(squares / batch.shots)


def assert_right(batch):
    """Check a batch of one time against the exact values, and against the means of its draws.

    A few circuits scatter too much to tell the exact value from the initial one. The means of
    their draws differ from the results only by shot noise, which is small enough for that.
    """
    problem, drawn = batch.problem, harness.drawn_means(batch)
    harness.assert_agrees(urcc_hw.estimate(batch), urcc_hw.exact_values(problem))
    start, margins = reference.ket(problem.initial_state), []
    for row in urcc_hw.estimate(batch, centring=False):
        terms, expected = observables_of(problem)[row.observable], drawn[row.observable, row.time]
        tolerance = harness.SIGMAS * shot_noise_bound(batch, terms)
        assert abs(row.value - expected) < tolerance, (row, expected, tolerance)
        letters = {pauli.dense(problem.qubits): c for pauli, c in terms.terms.items()}
        initial = np.vdot(start, reference.sum_matrix(letters) @ start).real
        margins.append(min(abs(expected - initial), abs(expected - terms.constant)) / tolerance)
    # Neither circuits that do nothing nor a dead device could pass.
    assert max(margins) > 2, margins
