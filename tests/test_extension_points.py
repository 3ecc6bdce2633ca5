"""A new method, gate set, engine or grouping is one file and one line in a table."""

import sys
import types
from dataclasses import replace

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.core.pauli import Pauli, PauliSum, X, Y, Z
from urcc_hw.gatesets.cz import CzRotations
from urcc_hw.gatesets.cz_lowering import lower_to_cz
from urcc_hw.gatesets.table import GATE_SETS
from urcc_hw.measurement.clifford import ControlledPauli, conjugated
from urcc_hw.measurement.groups import Group
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.sampling.table import METHODS
from urcc_hw.simulation.fast_engine import FastEngine
from urcc_hw.simulation.table import ENGINES

import harness
import reference


@pytest.fixture
def add(monkeypatch):
    module = types.ModuleType("added")
    monkeypatch.setitem(sys.modules, "added", module)

    def add_line(table, name, part):
        setattr(module, name, part)
        monkeypatch.setitem(table.places, name, f"added:{name}")

    return add_line


def test_a_method_a_gate_set_and_an_engine_need_no_other_change(add, urcc):
    class Unfused(CzRotations):
        def lower(self, circuits, qubits):
            return lower_to_cz(circuits, qubits)

    class Narrow(FastEngine):
        max_qubits = 3

    urcc_sampler = METHODS["urcc"].sampler
    add(METHODS, "fine", replace(METHODS["urcc"], sampler=lambda e, *_: urcc_sampler(e, None, 60)))
    add(GATE_SETS, "unfused", Unfused)
    add(ENGINES, "narrow", Narrow)
    problem = harness.tiny_problem()
    batch = urcc_hw.generate(problem, "b", circuits=600, method="fine", gateset="unfused")
    assert urcc_hw.status(batch).times[0].segments == 60
    assert urcc_hw.validate(batch, sample=1).largest_distance < 1e-9
    assert urcc("simulate", "b", "--engine", "narrow")[0] == 0
    harness.assert_agrees(urcc_hw.estimate(batch), urcc_hw.exact_values(problem), 0.03)
    assert "--gateset unfused" in str(urcc_hw.plan(problem, method="fine", gateset="unfused"))
    assert urcc("generate", "h2", "-o", "wide", "--circuits", 20, "--method", "fine")[0] == 0
    assert "the limit is 3" in urcc("simulate", "wide", "--engine", "narrow")[2]


def random_clifford(rng, qubits):
    gates = []
    for _ in range(4):
        a, b = rng.permutation(qubits)[:2].tolist()
        gates.append(ControlledPauli(int(rng.integers(1, 4)), a, int(rng.integers(1, 4)), b))
    return tuple(gates)


@pytest.mark.parametrize("seed", range(20))
def test_conjugation_agrees_with_matrices(seed):
    rng, unitary = np.random.default_rng(seed), np.eye(8)
    gates = random_clifford(rng, 3)
    for gate in gates:
        one, other = (np.eye(8) - reference.matrix(side.dense(3)) for side in gate.sides)
        unitary = (np.eye(8) - one @ other / 2) @ unitary
    for letters in harness.random_terms(rng, 3, 10):
        pauli, sign = conjugated(Pauli.from_dense(letters), gates)
        expected = unitary @ reference.matrix(letters) @ unitary.conj().T
        assert np.allclose(sign * reference.matrix(pauli.dense(3)), expected)


@pytest.mark.parametrize("device", [None, harness.line_device(4)], ids=["all pairs", "line"])
@pytest.mark.parametrize("level", range(3))
@pytest.mark.parametrize("method", ["urcc", "te-pai"])
def test_a_group_that_needs_a_clifford_is_measured_exactly(add, method, level, device):
    rng, basis = np.random.default_rng(level), Pauli.on(enumerate([X, Y, Z]))
    clifford = random_clifford(rng, 3)
    diagonal = (Pauli(basis.x & mask, basis.z & mask) for mask in range(1, 8))
    terms = {conjugated(pauli, clifford[::-1])[0].dense(3): rng.normal() for pauli in diagonal}
    add(GROUPINGS, "joint", lambda parts, _: [Group(basis, dict(parts), 1.0, clifford)])
    problem = harness.tiny_problem(
        hamiltonian=[("cos(3*t)", "0.6 X0 Y1 - 0.3 Z0 X2"), "0.4 Y0 + 0.5 Z1 Y2"],
        observables={"o": reference.sum_text(terms)},
        initial_state="0r+",
    )
    options = {"method": method, "optimize": level, "device": device}
    batch = urcc_hw.generate(problem, circuits=10, grouping="joint", **options)
    (group,) = manifest_of(urcc_hw.Batch(batch)).groups
    assert group.clifford == clifford and len(group.generators) == 3
    assert all(pauli.dense(3) in terms for pauli, _ in group.generators.values())
    assert urcc_hw.validate(batch, sample=2).largest_distance < 1e-9
    harness.import_exact_outcomes(batch)
    expected = harness.drawn_means(batch)["o", 0.9]
    assert urcc_hw.estimate(batch, centring=False)["o"].value == pytest.approx(expected, abs=1e-9)


def test_a_bell_group_knows_its_eigenvalues():
    terms = PauliSum.from_json({"X0 X1": 1, "Y0 Y1": 1, "Z0 Z1": 1})
    group = Group(Pauli.from_dense("XZ"), {"h": terms}, 1.0, (ControlledPauli(Z, 0, X, 1),))
    assert group.ranges["h"] == (-3, 1)
