import functools
import itertools

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.core.pauli import Pauli, PauliSum, from_words, pauli_words
from urcc_hw.measurement.clifford import ControlledPauli, conjugated, diagonalised
from urcc_hw.measurement.conjugation import conjugate_all
from urcc_hw.measurement.elimination import dependencies
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.sharing import variance_of
from urcc_hw.measurement.sorted_insertion import commuting_groups, sorted_groups
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.planning.study import forecast_of
from urcc_hw.problem.model import observables_of

import harness
import reference


def random_sum(seed, qubits, count):
    terms = harness.random_terms(np.random.default_rng(seed), qubits, count)
    return terms, PauliSum({Pauli.from_dense(letters): c for letters, c in terms.items()})


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("grouping", [sorted_groups, commuting_groups])
def test_sorted_insertion_equals_the_plain_algorithm(grouping, seed):
    def together(one, other):
        clashes = sum("I" not in (a, b) and a != b for a, b in zip(one, other, strict=True))
        return clashes % 2 == 0 if grouping is commuting_groups else clashes == 0

    (terms, observable), expected = random_sum(seed, 5, 80), []
    for letters in sorted(terms, key=lambda letters: -abs(terms[letters])):
        fitting = (group for group in expected if all(together(letters, other) for other in group))
        (next(fitting, None) or expected.append(set()) or expected[-1]).add(letters)
    groups = grouping({"o": observable}, Forecast("0" * 5))
    assert [{pauli.dense(5) for pauli in group.parts["o"].terms} for group in groups] == expected


@pytest.mark.parametrize("seed", range(30))
def test_the_clifford_brings_any_commuting_strings_into_one_basis(seed):
    qubits, strings = (3, 8, 70)[seed % 3], []
    for pauli in random_sum(seed, qubits, 300)[1].terms:
        if all(map(pauli.commutes, strings)):
            strings.append(pauli)
    gates, basis = diagonalised(strings)
    assert all(conjugated(pauli, gates)[0].fits(basis) for pauli in strings)
    assert len(gates) <= qubits * (qubits - 1) / 2


def test_the_clifford_is_short():
    pairs = [Pauli.from_label(f"{p}{q} {p}{q + 1}") for q in (0, 2, 4) for p in "XYZ"]
    assert len(diagonalised(pairs)[0]) == 3
    assert diagonalised(map(Pauli.from_dense, ["XZI", "XIY"])) == ([], Pauli.from_dense("XZY"))


@pytest.mark.parametrize("seed", range(10))
def test_the_forecast_has_the_moments_of_its_product_state(seed):
    terms, observable = random_sum(seed, 3, 30)
    state = "".join(np.random.default_rng(seed).choice(list("01+-rl"), 3))
    ket, matrix = reference.ket(state), reference.sum_matrix(terms)
    mean, square = (np.vdot(ket, power @ ket).real for power in (matrix, matrix @ matrix))
    assert Forecast(state, 0).moments(observable) == pytest.approx((mean, square - mean**2))


@pytest.mark.parametrize(
    ("name", "plain"), [("auto", sorted_groups), ("commuting", commuting_groups)]
)
def test_shared_terms_add_up_are_measured_and_lower_the_forecast(name, plain):
    problem = urcc_hw.load_problem("lih")
    observables, forecast = observables_of(problem), forecast_of(problem)
    groups = GROUPINGS[name](observables, forecast)
    pieces = [term for group in groups for term in group.parts["energy"].terms.items()]
    assert len(pieces) > 1000
    assert PauliSum.of(pieces).terms == pytest.approx(
        observables["energy"].traceless.terms, abs=1e-15
    )
    assert all(p.fits(g.basis) for g in groups for p in g.measured_parts["energy"].terms)
    assert any(group.clifford for group in groups) == (name == "commuting")
    assert variance_of(groups, forecast) < 0.85 * variance_of(
        plain(observables, forecast), forecast
    )


def test_auto_takes_fewer_groups_where_the_circuits_are_too_few_for_the_best():
    assert len(manifest_of(urcc_hw.generate("lih", circuits=310, frame="commuting")).groups) == 154


@pytest.mark.parametrize(
    ("level", "device"), list(itertools.product(range(3), [None, harness.line_device(5)]))
)
def test_commuting_groups_are_measured_exactly(level, device):
    observables = {n: reference.sum_text(random_sum(level + ord(n), 4, 12)[0]) for n in "ab"}
    problem = harness.random_problem(2 * level, qubits=4, observables=observables)
    options = {"grouping": "commuting", "optimize": level, "device": device, "frame": "none"}
    batch = urcc_hw.generate(problem, circuits=24, **options)
    assert any(group.clifford for group in manifest_of(batch).groups)
    assert urcc_hw.validate(batch, sample=2).largest_distance < 1e-9
    harness.import_exact_outcomes(batch)
    found = {(r.observable, r.time): r.value for r in urcc_hw.estimate(batch, centring=False)}
    assert found == pytest.approx(harness.drawn_means(batch), abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_dependencies_span_every_set_of_rows_that_cancels(seed):
    def sums(rows):
        """Return the XOR of each subset, by the subset's number."""
        return functools.reduce(lambda found, row: found + [s ^ row for s in found], rows, [0])

    rows = np.random.default_rng(seed).integers(32, size=9).tolist()
    cancelling = [subset for subset, total in enumerate(sums(rows)) if total == 0]
    assert sorted(sums(dependencies(rows))) == cancelling


@pytest.mark.parametrize(("first", "second"), list(itertools.product((1, 2, 3), repeat=2)))
def test_both_conjugations_agree_with_matrices(first, second):
    gate = ControlledPauli(first, 1, second, 0)
    one, other = (np.eye(4) - reference.matrix(side.dense(2)) for side in gate.sides)
    unitary = np.eye(4) - one @ other / 2
    paulis = [Pauli(x, z) for x in range(4) for z in range(4)]
    strings = pauli_words(paulis, 2)
    conjugate_all(strings, np.array([gate]))
    for pauli, string in zip(paulis, strings, strict=True):
        image, sign = conjugated(pauli, [gate])
        expected = unitary @ reference.matrix(pauli.dense(2)) @ unitary
        assert np.array_equal(sign * reference.matrix(image.dense(2)), expected)
        assert from_words(string) == image
