"""IQM's own SDK. It pins an older Qiskit, so these run only in an environment that has it."""

import importlib

import pytest

import urcc_hw

import harness

pytest.importorskip("iqm.qiskit_iqm")


@pytest.mark.parametrize("dialect", ["iqm", "qasm3"])
@pytest.mark.parametrize("name", ["Adonis", "Garnet"])
def test_its_fake_backends_run_a_batch(name, dialect):
    module = importlib.import_module(f"iqm.qiskit_iqm.fake_backends.fake_{name.lower()}")
    backend, problem = getattr(module, f"IQMFake{name}")(), harness.tiny_problem(time=0.6)
    batch = urcc_hw.generate(problem, dialect=dialect, device=backend, circuits=40, overhead=1.2)
    assert urcc_hw.execute(batch, backend).circuits == 40
    result = urcc_hw.estimate(batch, correct_readout=True)
    assert result.origin == "simulation"
    assert result["mixed"].mitigated == pytest.approx(
        urcc_hw.exact_values(problem)["mixed", 0.6], abs=0.25
    )


def test_its_cirq_device_accepts_the_circuits():
    from iqm.cirq_iqm import Adonis

    batch = urcc_hw.generate(
        harness.tiny_problem(), dialect="iqm", device=Adonis(), circuits=8, optimize=1
    )
    for name in batch.ids:
        Adonis().validate_circuit(batch.circuit(name))
    assert len(batch.circuit(0).all_qubits()) == 3
