"""What docs/architecture.md says it takes to add each kind of thing. Frames have their own file."""

import json
import math
import sys
import types
from dataclasses import replace
from pathlib import Path

import cirq
import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.commands import execute, import_results
from urcc_hw.core.pauli import Pauli, PauliSum, X, Y, Z
from urcc_hw.core.register import HadamardTest
from urcc_hw.execution.backend import Backend, Ready, Submission
from urcc_hw.gatesets.cz import costs_of
from urcc_hw.gatesets.cz_lowering import lower_to_cz
from urcc_hw.gatesets.gate_set import GateSet
from urcc_hw.gatesets.table import GATE_SETS
from urcc_hw.importers.formats import JSON_FORMATS
from urcc_hw.importers.records import Format, Record
from urcc_hw.measurement.clifford import ControlledPauli, conjugated
from urcc_hw.measurement.groups import Group
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.planning.choices import CHOICES
from urcc_hw.qasm.dialects import DIALECTS
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.sampling.draws import TimePoint
from urcc_hw.sampling.event_sampler import EventSampler
from urcc_hw.sampling.events import EventLaw, poisson_masses
from urcc_hw.sampling.method import Method
from urcc_hw.sampling.table import METHODS
from urcc_hw.simulation.engine import Engine
from urcc_hw.simulation.state_vector import probabilities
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


PROBLEM = harness.tiny_problem(time=0.4)


def assert_works(batch, largest_stderr=0.05):
    assert urcc_hw.validate(batch, sample=1).largest_distance < 1e-9
    urcc_hw.simulate(batch)
    harness.assert_agrees(urcc_hw.estimate(batch), urcc_hw.exact_values(PROBLEM), largest_stderr)


def test_a_method_needs_only_the_law_of_its_events(add):
    """This one is the plain Dyson series, in two branches of one segment each."""

    def sampler(evolution, overhead, segments):
        pairs = zip(evolution.times, evolution.strengths, strict=True)
        points = [TimePoint(t, norm, 1, math.exp(2 * norm), 2 * norm) for t, norm in pairs]
        laws = [EventLaw(poisson_masses(point.strength), math.pi, math.pi) for point in points]
        return EventSampler(evolution, points, laws, HadamardTest)

    add(METHODS, "series", Method(sampler, HadamardTest))
    options = {"method": "series", "frame": "none", "shots": 10}
    urcc_hw.generate(PROBLEM, "b", circuits=100, **options)
    assert_works(urcc_hw.generate(PROBLEM, "b", circuits=3000, **options), 0.08)
    assert "--method series" in str(urcc_hw.plan(PROBLEM, error=0.3, **options))


def test_a_gate_set_over_the_present_gates_needs_no_other_change(add):
    class Unfused(GateSet):
        def lower(self, circuits, qubits):
            return lower_to_cz(circuits, qubits)

        def lower_with(self, change, circuits, qubits):
            return change(self.lower(circuits, qubits))

        def counts(self, circuits, qubits):
            return costs_of(self.lower(circuits, qubits), qubits)

    add(GATE_SETS, "unfused", Unfused)
    assert_works(urcc_hw.generate(PROBLEM, circuits=400, gateset="unfused", twirl=True))
    assert "--gateset unfused" in str(urcc_hw.plan(PROBLEM, method="urcc", gateset="unfused"))


def test_an_engine_needs_no_other_change(add, urcc):
    class Narrow(Engine):
        max_qubits = 3

        def counts(self, program, circuit):
            gates, measured = QasmReader(self._manifest.spelling).read(program)
            exact = probabilities(gates, len(measured))
            rng = np.random.default_rng([self._seed, circuit % 2**63])
            counts = rng.multinomial(self._manifest.shots, exact / exact.sum()).tolist()
            return {f"{outcome:03b}"[::-1]: count for outcome, count in enumerate(counts) if count}

    add(ENGINES, "narrow", Narrow)
    urcc_hw.generate(PROBLEM, "b", circuits=400)
    assert urcc("simulate", "b", "--engine", "narrow")[0] == 0
    harness.assert_agrees(urcc_hw.estimate("b"), urcc_hw.exact_values(PROBLEM), 0.05)
    urcc_hw.generate("h2", "wide", circuits=20)
    assert "the limit is 3" in urcc("simulate", "wide", "--engine", "narrow")[2]


def test_a_dialect_is_a_row_and_a_name(monkeypatch):
    monkeypatch.setitem(DIALECTS, "from-one", replace(DIALECTS["ibm"], first_qubit=1))
    monkeypatch.setitem(CHOICES, "dialect", (*CHOICES["dialect"], "from-one"))
    batch = urcc_hw.generate(PROBLEM, circuits=400, dialect="from-one")
    assert "measure $3" in batch.qasm(0) and "$0" not in batch.qasm(0)
    assert_works(batch)


def test_an_importer_is_a_format_and_a_name(monkeypatch):
    def is_entry(value):
        return isinstance(value, dict) and "backwards" in value

    def read(entry, context):
        yield Record(entry["backwards"], circuit=entry["name"], first_bit_last=True)

    monkeypatch.setitem(JSON_FORMATS, "backwards", Format(is_entry, is_entry, read))
    monkeypatch.setattr(import_results, "FORMATS", (*import_results.FORMATS, "backwards"))
    batch = urcc_hw.generate(PROBLEM, circuits=400)
    entries = [
        {"name": name, "backwards": {bits[::-1]: count for bits, count in counts.items()}}
        for name, counts in harness.ideal_counts(batch).items()
    ]
    Path("results.json").write_text(json.dumps(entries))
    assert urcc_hw.import_(batch, "results.json", format="backwards").circuits == 400
    harness.assert_agrees(urcc_hw.estimate(batch), urcc_hw.exact_values(PROBLEM), 0.05)


def test_a_providers_sdk_is_a_backend_and_a_case(monkeypatch):
    def on_our_sdk(batch, device):
        def submit(ids):
            results = [device.run(batch.circuit(name), repetitions=batch.shots) for name in ids]
            return Submission(f"task-{ids[0]}", Ready(results))

        return Backend(submit, require_fit=lambda numbers: None)

    monkeypatch.setattr(execute, "backend_for", on_our_sdk)
    batch = urcc_hw.generate(PROBLEM, circuits=60, method="te-pai", overhead=1.2)
    assert urcc_hw.execute(batch, cirq.Simulator(seed=0), max_circuits=40).circuits == 60
    harness.assert_agrees(urcc_hw.estimate(batch), urcc_hw.exact_values(PROBLEM), 0.1)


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
