"""IQM's SDK. It holds back Qiskit and Numba, so it comes with the separate `iqm-test` extra."""

import importlib

import pytest

import urcc_hw

import harness
from round_trip import assert_right

pytest.importorskip("iqm.qiskit_iqm")


@pytest.mark.parametrize("dialect", ["iqm", "qasm3"])
@pytest.mark.parametrize("name", ["Adonis", "Garnet"])
def test_its_fake_backends_run_a_batch(name, dialect):
    """The backend still checks each gate, but its noise is taken off to allow a sharp test."""
    from qiskit_aer.noise import NoiseModel

    module = importlib.import_module(f"iqm.qiskit_iqm.fake_backends.fake_{name.lower()}")
    backend, problem = getattr(module, f"IQMFake{name}")(), harness.tiny_problem(time=0.6)
    backend.noise_model = NoiseModel(backend.noise_model.basis_gates)
    options = {"circuits": 40, "shots": 4000, "overhead": 1.2}
    batch = urcc_hw.generate(problem, dialect=dialect, device=backend, **options)
    assert urcc_hw.execute(batch, backend).circuits == 40
    assert urcc_hw.status(batch).origin == "simulation"
    assert_right(batch)


def test_its_cirq_device_accepts_the_circuits():
    from iqm.cirq_iqm import Adonis

    batch = urcc_hw.generate(
        harness.tiny_problem(), dialect="iqm", device=Adonis(), circuits=8, optimize=1
    )
    for name in batch.ids:
        Adonis().validate_circuit(batch.circuit(name))
    assert len(batch.circuit(0).all_qubits()) == 3
