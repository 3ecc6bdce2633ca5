"""A chip on Aer whose noise the package is not told, and which reads only the files' text.

Its couplers have uneven Pauli errors and a coherent ZZ, its qubits relax in gates and in waits,
and each misreads a 1 more often than a 0.
"""

import csv
import json
import re
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZZGate, SXGate, UnitaryGate
from qiskit.circuit.library.standard_gates import get_standard_gate_name_mapping
from qiskit.quantum_info import Kraus, Pauli, SuperOp
from qiskit_aer import AerSimulator, noise

import urcc_hw

GATES = get_standard_gate_name_mapping()
LINE = re.compile(r"^(\w+)(?:\((\S+)\))? \$(\d+)(?:, \$(\d+))?;$", re.MULTILINE)
MEASURED = re.compile(r"c\[\d+\] = measure \$(\d+);")
SX = SXGate().to_matrix()
PAIRS = [a + b for a in "IXYZ" for b in "IXYZ"][1:]


def quench(spins=4, time=1.0):
    return urcc_hw.Problem(
        name="quench",
        lattice={"chain": spins},
        hamiltonian=[{"bonds": "-Z[i] Z[j]"}, {"coefficient": "0.5 + 0.3 * t", "sites": "-X[i]"}],
        observables={"z": " + ".join(f"{1 / spins} Z{q}" for q in range(spins))},
        initial_state="0" * spins,
        time=time,
    )


def line(qubits, gate="cz"):
    return {"qubits": qubits, "edges": [[q, q + 1] for q in range(qubits - 1)], "gate": gate}


def _relaxing(strength):
    return SuperOp(noise.phase_amplitude_damping_error(strength, strength).to_quantumchannel())


def _rz(angle):
    return np.diag([1, np.exp(1j * angle)])


class HiddenChip:
    """It runs the `ibm` dialect on a line. `error` is about that of a two-qubit gate.

    `crosstalk` is the angle of a ZZ between the qubits of two gates that run side by side, or
    between a qubit that waits and its neighbour. `drift` gives the scale of the noise from the
    share of the rows that have run.
    """

    def __init__(self, qubits, error=0.01, seed=0, crosstalk=0.0, drift=lambda progress: 1):
        generator = np.random.default_rng(seed)
        self.qubits, self.error, self.crosstalk, self.drift = qubits, error, crosstalk, drift
        self._paulis = generator.dirichlet([0.7] * 15, qubits) * generator.uniform(
            0.4, 0.9, (qubits, 1)
        )
        self._uneven = generator.uniform(0.5, 1.5, (3, qubits))
        self._channels = {}

    def _channel(self, name, on, scale):
        """Return a gate with its noise, or the noise of a wait."""
        if (key := (name, on, scale)) not in self._channels:
            error, first = self.error * scale, min(on)
            if name == "wait":
                drifting = SuperOp(UnitaryGate(_rz(0.3 * np.sqrt(error))))
                channel = drifting.compose(_relaxing(0.2 * error * self._uneven[0, first]))
            else:
                shares = error * self._paulis[first]
                listed = [*zip(map(Pauli, PAIRS), shares, strict=True), ("II", 1 - shares.sum())]
                a, b = (_relaxing(0.12 * error * self._uneven[0, qubit]) for qubit in on)
                channel = SuperOp(GATES[name]).compose(SuperOp(RZZGate(np.sqrt(0.6 * error))))
                channel = channel.compose(b.tensor(a))
                channel = channel.compose(noise.pauli_error(listed).to_quantumchannel())
            self._channels[key] = Kraus(channel).to_instruction()
        return self._channels[key]

    def circuit(self, text, scale=1):
        """Return a file with its noise, and with each run of one-qubit gates as one."""
        circuit, runs, layer = QuantumCircuit(self.qubits), {}, []

        def end_layer():
            for name, on in layer:
                circuit.append(self._channel(name, on, scale), on, copy=False)
            partners = {qubit: on for _, on in layer for qubit in on}
            for qubit in range(self.qubits if layer else 0):
                if qubit not in partners:
                    circuit.append(self._channel("wait", (qubit,), scale), [qubit], copy=False)
                neighbour = qubit + 1 < self.qubits and qubit + 1 not in partners.get(qubit, ())
                if self.crosstalk and neighbour:
                    circuit.rzz(self.crosstalk, qubit, qubit + 1)
            layer.clear()

        def end_runs():
            for qubit, matrix in runs.items():
                circuit.append(UnitaryGate(matrix, check_input=False), [qubit], copy=False)
            runs.clear()

        for name, angle, a, b in LINE.findall(text):
            if name == "barrier":
                continue
            if b:
                end_runs()
                layer.append((name, (int(a), int(b))))
                continue
            end_layer()
            gate = _rz(float(angle)) if angle else SX if name == "sx" else GATES[name].to_matrix()
            runs[int(a)] = gate @ runs.get(int(a), np.eye(2))
        end_runs()
        return circuit

    def probabilities(self, texts, scales):
        """Return each file's probabilities of its outcomes, where c[0] is the lowest bit."""
        circuits, misreadings = list(map(self.circuit, texts, scales)), []
        for circuit, text, scale in zip(circuits, texts, scales, strict=True):
            measured, misreading = list(map(int, MEASURED.findall(text))), np.eye(1)
            circuit.save_probabilities(measured)
            for qubit in measured:
                up, down = scale * self.error * self._uneven[1:, qubit] * [0.5, 1.5]
                misreading = np.kron([[1 - up, down], [up, 1 - down]], misreading)
            misreadings.append(misreading)
        simulator = AerSimulator(method="density_matrix", max_parallel_threads=1)
        result = simulator.run(circuits, shots=1).result()
        found = (np.maximum(result.data(n)["probabilities"], 0) for n in range(len(texts)))
        return [matrix @ each / each.sum() for matrix, each in zip(misreadings, found, strict=True)]

    def run(self, batch, seed=0):
        """Run every row that is left for its shots, and import the counts."""
        left = set(urcc_hw.status(batch).missing)
        with Path(batch, "circuits.csv").open(newline="") as stream:
            rows = [r for r in csv.DictReader(stream) if r["id"] in left or r["group"] == "check"]
        texts = [Path(batch, row["file"]).read_text() for row in rows]
        scales = [round(self.drift(place / len(rows)), 2) for place in range(len(rows))]
        generator, path = np.random.default_rng(seed), Path(batch, "hidden.jsonl")
        with path.open("w") as stream:
            for row, each in zip(rows, self.probabilities(texts, scales), strict=True):
                width, drawn = (
                    len(each).bit_length() - 1,
                    generator.multinomial(int(row["shots"]), each),
                )
                counts = {f"{k:0{width}b}"[::-1]: int(n) for k, n in enumerate(drawn) if n}
                stream.write(json.dumps({"id": row["id"], "counts": counts}) + "\n")
        urcc_hw.import_(batch, path, run=str(seed))
        return batch


def experiment(folder, chip, seed, problem=None, gate="cz", **options):
    """Return a batch with its results. The guess is half of the chip's error."""
    usual = {"method": "te-pai", "circuits": 300, "shots": 50, "gate_error": chip.error / 2}
    device = {"device": line(chip.qubits, gate), "dialect": "ibm", "cancel_noise": True}
    problem = problem or quench(chip.qubits)
    batch = urcc_hw.generate(problem, folder, seed=seed, workers=1, **usual | device | options)
    return chip.run(batch, seed)
