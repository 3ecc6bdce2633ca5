"""What a plan takes from the device."""

import math

import numpy as np
import pytest
from qiskit_ibm_runtime.fake_provider import FakeFez

import urcc_hw
from urcc_hw.devices.device import load_device

import braket_fakes

QUICK = {"method": "trotter", "steps": 2, "error": 0.3, "shots": 50}
LINE = {"qubits": 5, "edges": [[0, 1], [1, 2], [2, 3], [3, 4]]}
TIMES = {"gate_time": 1e-6, "readout_time": 2e-6, "reset_time": 1e-4}


def chain(spins=4, **changes):
    fields = {
        "lattice": {"chain": spins},
        "hamiltonian": [{"bonds": "Z[i] Z[j]", "sites": "0.7 X[i]"}],
        "observables": {"x": "X1"},
        "time": 0.5,
        "initial_state": {"repeat": "+"},
    }
    return urcc_hw.Problem(**fields | changes)


def plan(device=None, **options):
    return urcc_hw.plan(chain(), device=device and LINE | device, **QUICK | options)


def damping(device=None, **options):
    return plan(device, **options)["trotter"].damping


def test_the_gate_error_is_that_of_the_couplers_in_use_unless_one_is_given():
    """The problem fits on the three good couplers."""
    device = {"edge_errors": [0.3, 0.01, 0.01, 0.01]}
    assert damping(device) == pytest.approx(damping({"qubits": 5}, gate_error=0.01))
    assert damping(device) < 0.97 < 0.99 < damping(device, gate_error=1e-4)
    assert "from the couplers in use: a two-qubit gate error of 0.01" in plan(device).notes
    assert plan(device, gate_error=0.02).notes[0].startswith("from --gate-error")


def test_a_rate_that_was_filled_in_does_not_pass_for_the_devices():
    bare = plan({"qubits": 5})
    assert bare["trotter"].damping is None and bare["trotter"].device_seconds is None
    assert bare.notes[0].startswith("assumed") and "0.005" not in " ".join(bare.notes)
    with_gap = {"edge_errors": [0.02, None, 0.02, 0.02]}
    assert damping(with_gap) == pytest.approx(damping({"edge_errors": [0.02] * 4}))


def test_layer_fidelity_replaces_the_gate_errors_that_it_exceeds():
    layered = {"layer_fidelity": {"4": 0.98**3, "100": 0.9}}
    good, bad = ({"edge_errors": [rate] * 4} for rate in (0.001, 0.05))
    assert damping(layered | good) == pytest.approx(damping({"edge_errors": [0.02] * 4}))
    assert damping(layered | bad) == pytest.approx(damping(bad))
    assert "layer fidelity on 4 qubits" in plan(layered).notes[0]


def test_the_idle_error_is_that_of_twirled_relaxation():
    from qiskit.quantum_info import process_fidelity
    from qiskit_aer.noise import thermal_relaxation_error

    channel = thermal_relaxation_error(5e-5, 3e-5, 1e-6).to_quantumchannel()
    device = TIMES | {"t1": 5e-5, "t2": [3e-5] * 5}
    found = damping(device, gate_error=0)
    assert found == pytest.approx(
        damping(TIMES, gate_error=0, idle_error=1 - process_fidelity(channel))
    )
    assert found < 0.99 and damping(device, gate_error=0, idle_error=0) == 1


def test_only_the_terms_qubits_have_a_readout_error():
    device = {"qubits": 5, "edges": LINE["edges"], "readout_errors": [0.05] * 5}
    problem = chain(5, observables={"xx": "X1 X2"}, time=0.2)
    (row,) = urcc_hw.plan(problem, device=device, gate_error=0, optimize=1, **QUICK)
    assert row.damping == pytest.approx(0.9**2)


def test_the_time_of_a_shot_is_shown_and_billed():
    options = {"provider": "ibm", "optimize": 1}
    row, usual = plan(TIMES, **options)["trotter"], plan({"qubits": 5}, **options)["trotter"]
    shot = 1e-4 + 2e-6 + 1e-6 * row.depth
    assert row.device_seconds == pytest.approx(row.circuits * 50 * shot) and row.depth > 3
    # The job also has four check circuits.
    assert row.cost == pytest.approx(1.6 * (2 + (row.circuits + 4) * (0.036 + 50 * shot)))
    assert usual.cost > row.cost and "device time" in str(plan(TIMES))
    fees = options | {"shot_price": 1}
    assert plan(TIMES, **fees)["trotter"].cost == plan({"qubits": 5}, **fees)["trotter"].cost


@pytest.mark.slow
def test_an_ibm_backend_gives_its_calibration():
    backend = FakeFez()
    stated, properties = load_device(backend).calibration, backend.properties()
    general = {entry.name: entry.value for entry in properties.general}
    assert stated.layer_fidelities[100] == general["lf_100"]
    assert (stated.t1[7], stated.t2[7]) == pytest.approx((properties.t1(7), properties.t2(7)))
    assert stated.gate_times[0, 1] == pytest.approx(properties.gate_length("cz", [0, 1]))
    assert stated.readout_times[7] == pytest.approx(properties.readout_length(7))
    assert stated.reset_time == pytest.approx(250e-6)
    found = urcc_hw.plan(chain(), device=backend, **QUICK)
    assert f"({1 - general['lf_4'] ** (1 / 3):.2g} a gate)" in found.notes[0]
    assert not any(note.startswith("assumed") and "error" in note for note in found.notes)


def test_a_braket_device_gives_its_calibration():
    from braket.device_schema import standardized_gate_model_qpu_device_properties_v3 as schema

    properties = braket_fakes.properties("ionq")
    assert load_device(properties).calibration.t2 == dict.fromkeys(range(5), 1.0)
    ions = schema.StandardizedGateModelQpuDeviceProperties.parse_obj(
        {
            "T1": {"value": 10, "unit": "s"},
            "twoQubitGateDuration": {"value": 600, "unit": "us"},
            "twoQubitGateFidelity": [{"fidelity": 0.99, "unit": "fraction"}],
            "readoutFidelity": [{"fidelity": 0.98, "unit": "fraction"}],
        }
    )
    stated = load_device(properties.copy(update={"standardized": ions})).calibration
    found = (
        stated.t1[4],
        stated.gate_times[1, 3],
        stated.edge_errors[1, 3],
        stated.readout_errors[2],
    )
    assert found == pytest.approx((10, 6e-4, 0.01, 0.02)) and not stated.t2


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"gate_time": 68}, "gate_time has 68; give times in seconds"),
        ({"t1": -1.0}, "t1 has -1.0"),
        ({"t1": math.inf}, "t1 has inf"),
        ({"t2": [1e-4]}, "t2 is not a list of 5; give one time for each qubit"),
        ({"reset_time": "250 us"}, "reset_time has '250 us'"),
        ({"layer_fidelity": 0.6}, "by the number of qubits in the chain"),
        ({"layer_fidelity": {"1": 0.6}}, "by the number of qubits in the chain"),
        ({"layer_fidelity": {"5": 60}}, "a layer fidelity is 60"),
    ],
)
def test_a_wrong_calibration_is_refused(fields, message):
    with pytest.raises(urcc_hw.InputError, match=message):
        load_device(LINE | fields)


def test_times_may_be_arrays_with_gaps():
    times = np.array([1e-4, np.nan, 1e-4, 1e-4, 2e-4])
    assert list(load_device(LINE | {"t1": times}).calibration.t1) == [0, 2, 3, 4]
