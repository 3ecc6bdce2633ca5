import itertools

import numpy as np
import pytest

import urcc_hw
from urcc_hw.core.pauli import Pauli, PauliSum
from urcc_hw.measurement.cells import turns_by_share
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.groups import value_range
from urcc_hw.measurement.largest_degree_first import ldf_groups
from urcc_hw.problem.model import observables_of

import harness
import reference


def as_sum(terms):
    return PauliSum({Pauli.from_dense(letters): c for letters, c in terms.items()})


def plain_ldf(strings):
    def clash(a, b):
        return any(p != q and "I" not in (p, q) for p, q in zip(a, b, strict=True))

    groups = []
    for string in sorted(strings, key=lambda a: -sum(clash(a, b) for b in strings)):
        free = [group for group in groups if not any(clash(string, other) for other in group)]
        free[0].add(string) if free else groups.append({string})
    return groups


@pytest.mark.parametrize(("seed", "qubits"), [(0, 3), (1, 5), (2, 70)])
def test_groups_equal_the_plain_algorithm(seed, qubits):
    terms = harness.random_terms(np.random.default_rng(seed), qubits, 60, "I" * qubits + "XYZ")
    groups = ldf_groups({"o": as_sum(terms)}, Forecast("0" * qubits))
    found = [{pauli.dense(qubits) for pauli in group.parts["o"].terms} for group in groups]
    assert found == plain_ldf(list(terms))
    for group, members in zip(groups, found, strict=True):
        for member, qubit in itertools.product(members, range(qubits)):
            assert member[qubit] in ("I", group.basis.dense(qubits)[qubit])


def test_observables_share_groups():
    groups = ldf_groups(
        {"a": as_sum({"ZI": 1, "XX": 2}), "b": as_sum({"ZZ": 3, "XX": 4})}, Forecast("00")
    )
    assert [list(group.parts) for group in groups] == [["a", "b"]] * 2


def test_h2_has_five_groups():
    assert len(ldf_groups(observables_of(urcc_hw.load_problem("h2")), Forecast("0000"))) == 5


@pytest.mark.parametrize("seed", range(8))
def test_ranges_are_the_extreme_eigenvalues(seed):
    terms = harness.random_terms(np.random.default_rng(seed), 4, 2 + seed, "IX")
    eigenvalues = np.linalg.eigvalsh(reference.sum_matrix(terms))
    assert value_range(as_sum(terms)) == pytest.approx((eigenvalues[0], eigenvalues[-1]))


def test_allocation_follows_the_shares_with_two_circuits_at_least():
    shares = [6, 3, 1, 1e-9]
    sequence = turns_by_share(shares, 1002)
    assert np.bincount(sequence).tolist() == [600, 300, 100, 2]
    for count in (8, 9, 50, 777):
        assert turns_by_share(shares, count).tolist() == sequence[:count].tolist()
    assert np.bincount(sequence[:8]).tolist() == [2] * 4
