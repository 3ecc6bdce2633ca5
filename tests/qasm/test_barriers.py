"""Barriers keep folds from other compilers, and `estimate` notices where folds were lost."""

import re

import numpy as np
import pytest
from qiskit import qasm2, qasm3, transpile

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of
from urcc_hw.simulation.fast_engine import FastEngine
from urcc_hw.simulation.noise import Noise

import harness

CHAIN = urcc_hw.Problem(
    lattice={"chain": 3},
    hamiltonian=[{"bonds": "Z[i] Z[j]", "sites": "0.7 X[i]"}],
    observables={"z": {"each_site": "Z[i]"}},
    initial_state="000",
    time=1,
)
FOLDED = {"method": "te-pai", "overhead": 1.2, "twirl": True, "noise_scales": (1, 3, 5)}


def deepest(batch):
    row = max(harness.rows_of(batch), key=lambda row: int(row["two_qubit_gates"]))
    return batch.qasm(row["id"]), int(row["two_qubit_gates"])


def by_qiskit(text):
    circuit = (qasm2 if text.startswith("OPENQASM 2") else qasm3).loads(text)
    basis = ["cz", "rz", "sx", "x"]
    return transpile(circuit, basis_gates=basis, optimization_level=3).count_ops()["cz"]


def by_pytket(text):
    from pytket.passes import FullPeepholeOptimise
    from pytket.qasm import circuit_from_qasm_str

    FullPeepholeOptimise().apply(circuit := circuit_from_qasm_str(text))
    return circuit.n_2qb_gates()


@pytest.mark.parametrize(
    ("dialect", "compiled"), [("qasm2", by_qiskit), ("qasm3", by_qiskit), ("qasm2", by_pytket)]
)
def test_a_compiler_keeps_the_folds_only_with_barriers(dialect, compiled, caplog):
    options = FOLDED | {"dialect": dialect, "circuits": 6}
    text, gates = deepest(urcc_hw.generate(CHAIN, "with", barriers=True, **options))
    assert compiled(text) == gates and "--barriers" not in caplog.text
    text, gates = deepest(urcc_hw.generate(CHAIN, "without", **options))
    assert "barrier" not in text and compiled(text) < gates / 3 and "add --barriers" in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"dialect": "qasm2"},
        {"dialect": "braket", "gateset": "rzz"},
        {"dialect": "iqm", "device": harness.line_device(3)},
        {"dialect": "ibm", "device": harness.line_device(3) | {"gate": "ecr"}},
    ],
    ids=lambda options: options["dialect"],
)
def test_barriers_change_nothing_else(options):
    # With a twirl, barriers would also put a lattice's gates into aligned layers.
    files, values, options = [], [], FOLDED | options | {"twirl": False}
    for barriers in (False, True):
        batch = urcc_hw.generate(CHAIN, str(barriers), circuits=6, barriers=barriers, **options)
        assert urcc_hw.validate(batch, sample=1).largest_distance < 1e-9
        urcc_hw.simulate(batch, gate_error=0.01)
        files.append(re.sub("//.*", "", batch.qasm(2)))
        values.append([row.value for row in urcc_hw.estimate(batch)])
    after_pairs = re.sub(r"(?m)^(?:cz|ecr|zz\S+) (.*)\n", r"\g<0>barrier \1\n", files[0])
    assert files[1] == after_pairs != files[0] and values[0] == values[1]


def test_braket_runs_a_file_with_barriers():
    from braket.devices import LocalSimulator

    batch = urcc_hw.generate(CHAIN, circuits=2, method="te-pai", dialect="braket", barriers=True)
    assert "barrier" in batch.qasm(0) and urcc_hw.execute(batch, LocalSimulator()).shots == 200


def test_the_dialect_decides_unless_the_user_does(caplog):
    def has_barriers(folder, **options):
        options = FOLDED | {"circuits": 6, "device": harness.line_device(3, first=1)} | options
        return "barrier" in urcc_hw.generate(CHAIN, folder, **options).qasm(0)

    assert has_barriers("ibm", dialect="ibm")
    assert not has_barriers("verbatim", dialect="braket-iqm", barriers=True)
    assert not has_barriers("plain", dialect="ibm", twirl=False, noise_scales=None)
    assert "remove the folds" not in caplog.text
    assert not has_barriers("off", dialect="ibm", barriers=False)
    assert not has_barriers("off", dialect="ibm", circuits=12)
    with pytest.raises(InputError, match="with no barriers"):
        has_barriers("off", dialect="ibm", barriers=True, circuits=12)
    with pytest.raises(InputError, match="execute"):
        has_barriers("ions", dialect="braket-ionq", barriers=True)


def test_the_plan_keeps_the_folds_on_its_provider_or_refuses():
    row = urcc_hw.plan(CHAIN, provider="quantinuum", **FOLDED)["te-pai"]
    assert "--barriers" in row.command and row.options["barriers"]
    with pytest.raises(InputError, match="remove the folds"):
        urcc_hw.plan(CHAIN, provider="ionq", **FOLDED)


@pytest.mark.parametrize("kept", [True, False])
def test_means_that_do_not_fall_with_the_scale_get_a_warning(kept, tmp_path):
    """Where the folds are lost, each circuit has the noise of the scale 1."""
    batch = urcc_hw.generate(CHAIN, circuits=90, shots=300, **FOLDED)
    manifest, counts = manifest_of(batch), {}
    for row in harness.rows_of(batch):
        error = 0.005 / (1 if kept else float(row["noise_scale"]))
        engine = FastEngine(manifest, 0, Noise(error, 0.0, 0.0, 0.0))
        program = batch.qasm(row["id"]).encode()
        counts[row["id"]] = engine.counts(program, manifest.number_of(row["id"]))
    urcc_hw.import_(batch, harness.write_jsonl(tmp_path / "r.jsonl", counts))
    result = urcc_hw.estimate(batch, extrapolate=True)
    assert ("may have removed the folds" in str(result.warnings)) != kept
    assert np.all([row.mitigated for row in result])
