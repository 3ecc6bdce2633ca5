"""The shots that `anneal100` needs on a noisy chip, by four ways to an answer without its noise."""

import itertools
import logging
import tempfile
from pathlib import Path

import numpy as np
from common import print_setting, print_table
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator, noise

import urcc_hw
from urcc_hw.batch.results import chosen_imports
from urcc_hw.estimation.cancelling.learning import learned_noise
from urcc_hw.estimation.cancelling.tallies import scaled_tallies
from urcc_hw.estimation.cancelling.weights import CANCELLED
from urcc_hw.estimation.extrapolation import extrapolated

ERRORS, SHOTS, SCALES = (0.02, 0.01, 0.005, 0.002), 50, (1, 3, 5)
CHIP = {"gate_error": 0.003, "readout_error": 0.01}
CANCELLING = {"cancel_noise": True, "gate_error": CHIP["gate_error"]}
OURS = {"method": "te-pai", "overhead": 12}
SIMULATED_STEPS, STEPS = (4, 8, 12), range(4, 27, 2)


def variance(batch, **options):
    (row,) = urcc_hw.estimate(batch, **options)
    return row.circuits * row.mitigated_errors["sampling"] ** 2


def of_one_shot(folder, circuits, options, **estimating):
    """Return the variance of one shot. The readout, which so few cannot measure, is a factor."""
    batch = urcc_hw.generate("anneal100", folder / "one", circuits=circuits, shots=1, **options)
    urcc_hw.simulate(batch, gate_error=CHIP["gate_error"])
    return variance(batch, **estimating) / (1 - 2 * CHIP["readout_error"]) ** 4


def cancelled_variance(folder, circuits, options):
    """Return the variance of a circuit on a device, where every shot has its own errors.

    The simulator's shots share theirs. So the part between circuits comes from how the variance
    falls with a second run, and the rest from circuits of one shot.
    """
    options = options | CANCELLING
    batch, found = urcc_hw.generate("anneal100", folder, circuits=circuits, shots=25, **options), []
    for seed in range(2):
        urcc_hw.simulate(batch, seed=seed, **CHIP)
        found.append(variance(batch))
    between = 2 * found[1] - found[0]
    return between + (of_one_shot(folder, circuits // 2, options) - between) / SHOTS


def mean_square_weight(folder, steps):
    """Return that of the noise for the middle bond, from its cone and the learned rates."""
    options = {"method": "trotter", "steps": steps, "circuits": 2, "shots": 1}
    batch = urcc_hw.generate("anneal100", folder, **options | CANCELLING)
    urcc_hw.simulate(batch, **CHIP)
    imports = chosen_imports(batch, None)
    rates = learned_noise(batch, imports, None).rates
    (scaled,) = scaled_tallies(batch, imports, None, rates, [CANCELLED])
    return np.median(scaled.tally().insertions[0].weights) ** 2


def folding_bias(folder, spins=10):
    """Return the error of extrapolating exact noisy means, for a short chain's middle bond."""
    middle, model = [spins // 2 - 1, spins // 2], noise.NoiseModel()
    problem = urcc_hw.Problem(
        lattice={"chain": spins},
        hamiltonian=[
            {"coefficient": "t/4 - 1", "sites": "X[i]"},
            {"coefficient": "-t/4", "bonds": "Z[i] Z[j]"},
        ],
        observables={"zz": {"bonds": "Z[i] Z[j]"}},
        initial_state="+" * spins,
        time=4,
    )
    line = {"qubits": spins, "edges": [[q, q + 1] for q in range(spins - 1)]}
    options = {"method": "trotter", "steps": 8, "circuits": 2, "optimize": 2, "device": line}
    batch = urcc_hw.generate(problem, folder, **options)
    model.add_all_qubit_quantum_error(
        noise.depolarizing_error(CHIP["gate_error"] * 16 / 15, 2), "cz"
    )
    written, means = batch.qiskit_circuit(0), []
    for scale in (0, *SCALES):
        circuit = QuantumCircuit(spins)
        for step in (step for step in written.data if step.name != "measure"):
            for _ in range(max(scale, 1) if step.name == "cz" else 1):
                circuit.append(step.operation, [written.find_bit(q).index for q in step.qubits])
        circuit.save_expectation_value(Pauli("ZZ"), middle)
        simulator = AerSimulator(method="density_matrix", noise_model=model if scale else None)
        means.append(simulator.run(circuit).result().data(0)["expectation_value"])
    assert means[0] > 0.5  # The bits are those of the two spins.
    fit = extrapolated(np.array(SCALES, float), np.array(means[1:]), 1e-8 * np.eye(len(SCALES)))
    return fit.value - means[0]


def folded_variance(folder, circuits):
    """Add the variance between noiseless draws to that of single noisy shots."""
    options = OURS | {"twirl": True, "noise_scales": SCALES}
    one_shot = of_one_shot(folder, circuits, options, extrapolate=True)
    batch = urcc_hw.generate("anneal100", folder / "ideal", circuits=300, shots=300, **OURS)
    urcc_hw.simulate(batch)
    (row,) = urcc_hw.estimate(batch)
    return len(SCALES) * row.circuits * row.stderr**2 + one_shot / SHOTS


def best(candidates, error):
    """Spell the fewest shots with which a 95% interval and the bias add up to the error."""
    needed = {
        name: SHOTS * spread * (1.96 / (error - abs(bias))) ** 2
        for name, (spread, bias) in candidates.items()
        if abs(bias) < error
    }
    name = min(needed, key=needed.get, default=None)
    return "never" if name is None else f"{float(f'{needed[name]:.2g}'):,.0f}{name}"


def trotter_candidates(scratch):
    """Take each variance from its mean square weight, times a factor from the simulated steps."""
    (exact,) = urcc_hw.exact_values("anneal100").values()
    squares = {steps: mean_square_weight(scratch / f"w{steps}", steps) for steps in STEPS}
    factors = [
        cancelled_variance(scratch / f"t{steps}", 800, {"method": "trotter", "steps": steps})
        / (squares[steps] - 1)
        for steps in SIMULATED_STEPS
    ]
    return {
        steps: (
            np.interp(steps, SIMULATED_STEPS, factors) * (squares[steps] - 1),
            urcc_hw.exact_values("anneal100", method="trotter", segments=steps)["zz", 4.0] - exact,
        )
        for steps in STEPS
    }


def richardson_candidates(trotter):
    found = {}
    for few, many in itertools.combinations(trotter, 2):
        factors = np.array([-(few**2), many**2]) / (many**2 - few**2)
        spreads, biases = np.transpose([trotter[few], trotter[many]])
        found[f" ({few} and {many})"] = (np.abs(factors) @ np.sqrt(spreads)) ** 2, factors @ biases
    return found


def main():
    print_setting("qiskit-aer")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        bias = folding_bias(scratch / "short")
        folding = {"": (folded_variance(scratch / "folded", 2400), bias)}
        ours = {"": (cancelled_variance(scratch / "ours", 1600, OURS), 0)}
        trotter = trotter_candidates(scratch)
    print(f"variance and bias: ours {ours}, folding {folding}, Trotter {trotter}\n")
    ways = {
        "TE-PAI, cancelled": ours,
        "Trotter, cancelled (steps)": {f" ({steps})": each for steps, each in trotter.items()},
        "Richardson of that (steps)": richardson_candidates(trotter),
        "TE-PAI, folded 1, 3 and 5": folding,
    }
    rows = [[way, *(best(each, error) for error in ERRORS)] for way, each in ways.items()]
    print_table(["total error", *ERRORS], rows)


if __name__ == "__main__":
    main()
