"""A 6-spin Ising quench, and Aer with depolarising, damping, coherent ZZ and readout errors."""

import numpy as np
from qiskit.circuit.library import RZZGate
from qiskit.quantum_info import Kraus
from qiskit_aer import AerSimulator, noise

import urcc_hw

SPINS = 6


def quench(time=1.0):
    bonds = " + ".join(f"Z{q} Z{q + 1}" for q in range(SPINS - 1))
    fields = " + ".join(f"X{q}" for q in range(SPINS))
    return urcc_hw.Problem(
        name="quench",
        hamiltonian=[("-1", bonds), ("-0.7", fields)],
        observables={"z": " + ".join(f"{1 / SPINS} Z{q}" for q in range(SPINS))},
        initial_state="0" * SPINS,
        time=time,
    )


def chip(seed, strength=1.0):
    damping = noise.amplitude_damping_error(0.004 * strength)
    after_cz = (
        noise.coherent_unitary_error(RZZGate(0.05).to_matrix())
        .compose(damping.tensor(damping))
        .compose(noise.depolarizing_error(0.008 * strength, 2))
    )
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(
        noise.kraus_error(Kraus(after_cz.to_quantumchannel()).data), ["cz"]
    )
    model.add_all_qubit_quantum_error(noise.depolarizing_error(3e-4 * strength, 1), ["rx", "ry"])
    model.add_all_qubit_readout_error(np.array([[0.99, 0.01], [0.03, 0.97]]))
    return AerSimulator(method="density_matrix", noise_model=model, seed_simulator=10**6 * seed)


def experiment(folder, seed, strength=1.0, **options):
    """Return a twirled batch at three noise scales, with its results."""
    usual = {"method": "te-pai", "overhead": 1.3, "circuits": 240, "shots": 2000, "workers": 1}
    options = usual | {"twirl": True, "noise_scales": (1, 3, 5)} | options
    batch = urcc_hw.generate(quench(), folder, seed=seed, **options)
    circuits = list(map(batch.qiskit_circuit, batch.ids))
    result = chip(seed, strength).run(circuits, shots=batch.shots).result()
    urcc_hw.import_(batch, result, origin="simulation")
    return batch
