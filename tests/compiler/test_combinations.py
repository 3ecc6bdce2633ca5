"""Every method, frame, level and gate set, on seeded random problems."""

import itertools

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.planning.choices import CHOICES

import harness
import reference

OVERHEADS = {"urcc": 1.5, "te-pai": 1.5}
COMBINATIONS = list(
    itertools.product(CHOICES["method"], CHOICES["frame"], range(3), CHOICES["gateset"])
)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "frame", "level", "gateset"), COMBINATIONS)
def test_written_files_give_the_methods_exact_mean(method, frame, level, gateset):
    seed = COMBINATIONS.index((method, frame, level, gateset))
    problem = harness.telling_problem(seed, qubits=1 + seed % 3, strength=1.5, marked=seed % 5 == 0)
    options = {"method": method, "frame": frame, "optimize": level, "gateset": gateset}
    result = urcc_hw.run(
        problem, "b", circuits=600, shots=50, seed=seed, overhead=OVERHEADS.get(method), **options
    )
    exact, last = (
        urcc_hw.exact_values(problem, method=method, overhead=OVERHEADS.get(method)),
        result["o", max(problem.times)],
    )
    harness.assert_agrees(result, exact)
    # The value is so far from 0 that a lost signal or a wrong sign would fail.
    assert abs(exact["o", last.time]) > 2 * harness.SIGMAS * last.stderr
    assert urcc_hw.validate("b", sample=1).largest_distance < 1e-9


@pytest.mark.parametrize(("method", "frame", "level"), sorted({c[:3] for c in COMBINATIONS}))
def test_exact_outcomes_give_exactly_the_mean_of_the_draws(method, frame, level):
    seed = COMBINATIONS.index((method, frame, level, "cz"))
    problem, grouping = (
        harness.telling_problem(seed, qubits=1 + seed % 3, strength=3),
        ("ldf", "overlapped")[level % 2],
    )
    options = {"method": method, "frame": frame, "optimize": level, "grouping": grouping}
    batch = urcc_hw.generate(problem, circuits=24, seed=seed, **options)
    harness.import_exact_outcomes(batch)
    found = {(r.observable, r.time): r.value for r in urcc_hw.estimate(batch, centring=False)}
    assert found == pytest.approx(harness.drawn_means(batch), abs=1e-9)
    assert max(map(abs, found.values())) > 0.05


@pytest.mark.parametrize("method", CHOICES["method"])
@pytest.mark.parametrize("seed", range(12))
def test_every_term_of_every_circuit_has_its_draws_mean(seed, method):
    """Level 2 is compared with plain matrices, through the file and its readout."""
    problem = harness.random_problem(seed, qubits=1 + seed % 5, strength=2, marked=seed % 4 == 0)
    size = {"overhead": 30} if method == "te-pai" else {"segments": (2, 5, 40)[seed % 3]}
    grouping = list(CHOICES["grouping"])[seed // 4]
    batch = urcc_hw.generate(problem, circuits=12, method=method, grouping=grouping, **size)
    manifest, qubits = manifest_of(batch), problem.qubits
    draws, start = (
        harness.pipeline_of(batch).draw(np.arange(12)),
        reference.ket(problem.initial_state),
    )
    zero, one = (reference.branch_unitaries(draws, qubits, branch) @ start for branch in (0, 1))
    for number, row in enumerate(harness.rows_of(batch)[:12]):
        probabilities, bits = harness.probabilities_of(batch, number), range(manifest.bits)[::-1]
        parts = manifest.groups[int(row["group"])].parts.values()
        for letters in {"I" * qubits} | {p.dense(qubits) for part in parts for p in part.terms}:
            if all(
                letter in ("I", axis) for letter, axis in zip(letters, row["basis"], strict=True)
            ):
                support = [q for q in range(qubits) if letters[q] != "I"]
                support += range(qubits, manifest.bits)
                expected = np.vdot(zero[number], reference.matrix(letters) @ one[number]).real
                assert harness.parity_mean(row, support, bits, probabilities) == pytest.approx(
                    expected, abs=1e-9
                )
