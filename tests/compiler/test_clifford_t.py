import math
import re
from functools import reduce

import numpy as np
import pytest
from scipy.optimize import linprog

import urcc_hw
from urcc_hw import InputError
from urcc_hw.compiler.gates import GATE, RY, Circuits
from urcc_hw.core import extras
from urcc_hw.core.factors import factor_products
from urcc_hw.gatesets.clifford_t import synthesis, words
from urcc_hw.gatesets.clifford_t.mixtures import exact_mixture
from urcc_hw.measurement.cells import stratum_shares

import harness
import reference

LETTERS = {
    "H": np.array([[1, 1], [1, -1]]) / math.sqrt(2),
    "S": np.diag([1, 1j]),
    "T": np.diag([1, np.exp(0.25j * math.pi)]),
    "X": reference.MATRICES["X"],
}


def unitary(word):
    return reduce(np.matmul, [LETTERS[letter] for letter in reversed(word)], np.eye(2))


def rotation(letter, angle):
    return math.cos(angle / 2) * np.eye(2) - 1j * math.sin(angle / 2) * reference.MATRICES[letter]


def channel(matrix):
    return np.kron(matrix, matrix.conj())


def twirled(matrix):
    rotations = [unitary("S" * power) for power in range(4)]
    return np.mean([channel(power.conj().T @ matrix @ power) for power in rotations], axis=0)


def clifford_t(problem, folder, **options):
    return urcc_hw.generate(problem, folder, gateset="clifford+t", **options)


@pytest.mark.parametrize("precision", [1.9, 0.9, 0.3, 0.05, 1e-3, 1e-7, 1e-12])
@pytest.mark.parametrize("angle", [1e-4, 0.085, 0.7])
def test_words_are_as_precise_as_asked_from_very_loose_to_very_fine(angle, precision):
    word = words.word_for(angle, precision)
    phases = np.linalg.eigvals(rotation("Z", -angle) @ unitary(word.letters))
    error = 2 * math.sin(abs(np.angle(phases[0] / phases[1])) / 4)
    assert error <= precision
    assert word.error == pytest.approx(error, abs=2e-14)
    assert word.letters.count("T") <= max(3 * math.log2(1 / precision) + 12, 0)


def test_a_wrong_word_from_the_library_or_the_cache_is_never_used(monkeypatch, tmp_path):
    monkeypatch.setattr(words, "_folder", lambda: tmp_path)
    right = words.word_for(0.123, 1e-3)
    (stored,) = tmp_path.glob("*/*")
    stored.write_text("HTH\n")
    words._stored_word.cache_clear()
    assert words.word_for(0.123, 1e-3) == right
    monkeypatch.setattr(words, "_from_library", lambda *_: "HTH")
    words._stored_word.cache_clear()
    assert words.word_for(0.123, 1e-3) == right  # It comes from the disk.
    with pytest.raises(RuntimeError, match="no word within"):
        words.word_for(0.124, 1e-3)


@pytest.mark.parametrize("level", [6, 11, 16])
@pytest.mark.parametrize("angle", [1e-9, 0.085, 0.4, math.pi / 4 - 1e-9])
def test_the_mixture_is_the_exact_channel_and_solves_the_linear_program(angle, level):
    mixture, exact = exact_mixture(angle, level), channel(rotation("Z", angle))
    channels = [twirled(unitary(word)) for word in mixture.words]
    assert np.tensordot(mixture.weights, channels, 1) == pytest.approx(exact, abs=1e-13)
    columns = np.array(
        [
            twirled(pauli @ unitary(word)).ravel().view(float)
            for word in mixture.words[:2]
            for pauli in reference.MATRICES.values()
        ]
    ).T
    best = linprog(np.ones(16), A_eq=np.hstack([columns, -columns]), b_eq=exact.ravel().view(float))
    assert mixture.norm - 1 <= 1.05 * (best.fun - 1) + 1e-6


@pytest.mark.parametrize("angle", [0.3, -2.0])
@pytest.mark.slow
def test_drawn_words_average_to_the_rotation(angle, monkeypatch):
    """A sign or twirl that the draw or the substitution lost would leave a bias."""
    monkeypatch.setattr(synthesis, "WEIGHT_LIMIT", 3)
    monkeypatch.setattr(synthesis, "_COARSEST_MIXED_LEVEL", 3)
    count = 50_000
    circuits = Circuits(
        np.arange(count + 1), np.tile(np.array((angle, 0, -1, RY, 0, 0), GATE), count)
    )
    drawn = synthesis.draw_replacements(circuits, np.zeros(count), 0, np.arange(count))
    offsets, gates = synthesis.substitute(circuits, drawn)
    _, firsts, repeats = np.unique(4 * drawn.options + drawn.twirls, True, return_counts=True)
    channels = []
    for first in firsts:
        rotations = gates[offsets[first] : offsets[first + 1]][["angle", "kind"]].tolist()
        factors = [rotation("IXZY"[kind], by) for by, kind in reversed(rotations)]
        channels.append(channel(reduce(np.matmul, factors)))
    exact, factors = channel(rotation("Y", angle)), drawn.factors[firsts]

    def error(weights):
        return np.abs(np.tensordot(weights * repeats / count, channels, 1) - exact).max()

    tolerance = harness.SIGMAS * abs(factors[0]) / math.sqrt(count)
    assert error(factors) < tolerance < error(np.abs(factors)) / 2


def test_multiples_of_an_eighth_turn_are_exact():
    problem = harness.tiny_problem(hamiltonian="X0", observables={"y": "Y0"}, time=3 * math.pi / 8)
    batch = clifford_t(problem, "b", circuits=2, segments=1, method="qdrift", frame="none")
    assert {(row["t_gates"], row["weight"]) for row in harness.rows_of(batch)} == {("1", "1.0")}
    assert urcc_hw.validate(batch).largest_distance < 1e-12


@pytest.mark.slow
def test_unbiased_synthesis_is_far_cheaper_on_spin3():
    t_gates, weights = [], []
    for bias in (0, 1e-3):
        batch = clifford_t("spin3", str(bias), circuits=200, synthesis_bias=bias)
        rows, cells = harness.rows_of(batch), harness.manifest_of(batch).cells
        # A file's weight also makes up for how often its stratum is drawn.
        of_stratum = stratum_shares(cells) / [cell.probability for cell in cells]
        t_gates.append(sum(int(row["t_gates"]) for row in rows))
        weights.append([abs(float(row["weight"])) * of_stratum[int(row["cell"])] for row in rows])
    assert t_gates[0] < 0.4 * t_gates[1]
    assert min(weights[1]) < max(weights[0]) <= 1.05 * min(weights[1])


@pytest.mark.parametrize("bias", [0, 0.02])
def test_files_validate_and_give_the_exact_values(bias):
    batch = clifford_t(harness.tiny_problem(), "b", synthesis_bias=bias, frame="none")
    for row in harness.rows_of(batch)[:20]:
        names = re.findall(r"^(\S+) q\[\d\][;,]", batch.qasm(row["id"]), re.MULTILINE)
        assert set(names) <= {"h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx", "cz"}
        assert int(row["t_gates"]) == names.count("t") + names.count("tdg")
    assert urcc_hw.validate(batch, sample=3).largest_distance < 1e-10
    urcc_hw.simulate(batch)
    result = urcc_hw.estimate(batch)
    harness.assert_agrees(result, urcc_hw.exact_values(harness.tiny_problem()), 0.05)
    assert max(row.bias_bound for row in result) == pytest.approx(bias)


def test_a_loose_budget_widens_the_bound_and_not_the_interval():
    row = urcc_hw.run(harness.tiny_problem(), gateset="clifford+t", synthesis_bias=0.5)["mixed"]
    assert row.value - row.bound[0] > 0.5 > 5 * (row.value - row.interval[0])


def test_validation_catches_a_wrong_mixture(monkeypatch):
    monkeypatch.setattr(synthesis, "exact_mixture", lambda a, level: exact_mixture(a + 1e-4, level))
    with pytest.raises(InputError, match="is not its rotation"):
        urcc_hw.validate(clifford_t(harness.tiny_problem(), "b", circuits=4))


def test_a_missing_library_names_its_install_command(monkeypatch):
    monkeypatch.setattr(extras.importlib.util, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"pip install .*clifford-t"):
        clifford_t("spin3", "b")


def test_the_words_signs_and_norms_reach_the_weights_and_their_limit(monkeypatch):
    monkeypatch.setattr(synthesis, "_COARSEST_MIXED_LEVEL", 3)
    batch = clifford_t(harness.tiny_problem(), "b", circuits=600, frame="none")
    pipeline, numbers = harness.pipeline_of(batch), np.arange(600)
    factors = factor_products(pipeline.build(numbers).synthesis.factors, 600)
    weights = [float(row["weight"]) for row in harness.rows_of(batch)]
    assert factors.min() < -1 and weights == pytest.approx(factors * pipeline.draw(numbers).weights)
    assert np.abs(factors).max() <= synthesis.WEIGHT_LIMIT
