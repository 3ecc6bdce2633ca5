"""What the benchmarks share: one core, timers, and the peers' view of our draws."""

import logging
import math
import os
import platform
import statistics
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np

from urcc_hw.batch.folder import manifest_of, table_of
from urcc_hw.core.pauli import LETTERS, from_words, set_bits
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.generation.sources import Assignment, RecordedSource


def use_one_core():
    os.environ["RAYON_NUM_THREADS"] = "1"
    os.environ["QISKIT_PARALLEL"] = "FALSE"
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def print_setting(*packages):
    logging.getLogger("urcc_hw.batch.seeds").disabled = True  # the batches share draws on purpose
    processor = platform.processor() or platform.machine()
    if Path("/proc/cpuinfo").exists():
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
        processor = names[0] if names else processor
    releases = ", ".join(f"{name} {version(name)}" for name in ("numba", *packages))
    print(f"{processor}; Python {platform.python_version()}, {releases}\n")


def print_table(header, rows):
    for line in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, line)) + " |")
    print(flush=True)


def seconds(action, *arguments, **options):
    start = time.perf_counter()
    action(*arguments, **options)
    return time.perf_counter() - start


def median_of_turns(*timers, turns=5):
    """Each timer's median. They take turns, so a slow spell of the machine hits them alike."""
    readings = [[timer(turn) for timer in timers] for turn in range(turns)]
    return [statistics.median(column) for column in zip(*readings, strict=True)]


# A child's peak memory starts at its parent's size, so a tiny process stands in between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measured_command(*arguments):
    """Run `urcc` in a new process: its seconds, and its peak memory in MB."""
    command = [sys.executable, "-m", "urcc_hw", *map(str, arguments)]
    start = time.perf_counter()
    peak = int(subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command]))
    return time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def mean_two_qubit_gates(batch, count=None):
    return float(table_of(batch).two_qubit_gates[: count or len(batch)].mean())


def paper_gates(batch, count, rotation=None):
    """The batch's first draws as the paper builds them: lists of (name, qubits, angle or None)."""
    manifest, circuits = manifest_of(batch), Assignment.recorded(batch, np.arange(count))
    draws, ancilla = RecordedSource(batch)(circuits), manifest.problem.qubits
    preparations = {"0": "", "1": "x", "+": "h", "-": "x h", "r": "h s", "l": "h sdg"}
    state = manifest.register.prepared(manifest.problem.initial_state)
    for index in range(count):
        gates = [
            (name, [qubit], None)
            for qubit, letter in enumerate(state)
            for name in preparations[letter].split()
        ]
        rotations = draws.rotations[slice(*draws.offsets[index : index + 2])]
        for row, branch, angle in rotations[["pauli", "branch", "angle"]].tolist():
            pauli = from_words(draws.paulis[row])
            gates += (rotation or _paper_rotation)(pauli, branch, angle, ancilla)
        gates += _basis_change(
            manifest.groups[manifest.cell_groups[circuits.cells[index]]].basis, 1
        )
        yield gates + [("h", [ancilla], None)] * manifest.register.ancillas


def named_rotation(pauli, branch, angle, ancilla):
    """Qiskit's own gate for the rotation where it has one, which is the quickest for it."""
    qubits = list(set_bits(pauli.support))
    name = "r" + "".join(LETTERS[pauli.axis(qubit)].lower() for qubit in qubits)
    if branch == UNCONTROLLED and name in ("rx", "ry", "rz", "rxx", "ryy", "rzz"):
        return [(name, qubits, angle)]
    return _paper_rotation(pauli, branch, angle, ancilla)


def _basis_change(pauli, direction):
    changes = {"X": ("h", None), "Y": ("rx", direction * math.pi / 2)}
    letters = ((qubit, LETTERS[pauli.axis(qubit)]) for qubit in set_bits(pauli.x))
    return [(changes[letter][0], [qubit], changes[letter][1]) for qubit, letter in letters]


def _paper_rotation(pauli, branch, angle, ancilla):
    qubits = list(set_bits(pauli.support))
    if abs(angle) == math.pi:
        letters = [LETTERS[pauli.axis(qubit)].lower() for qubit in qubits]
        if branch == UNCONTROLLED:
            return [(letter, [qubit], None) for letter, qubit in zip(letters, qubits, strict=True)]
        flip = [("x", [ancilla], None)] * (branch == 0)
        factors = [(f"c{p}", [ancilla, q], None) for p, q in zip(letters, qubits, strict=True)]
        return [*flip, *factors, ("sdg" if angle > 0 else "s", [ancilla], None), *flip]
    ladder = [("cx", qubits[step : step + 2], None) for step in range(len(qubits) - 1)]
    middle = [("rz", qubits[-1:], angle)]
    if branch != UNCONTROLLED:
        control = ("cx", [ancilla, qubits[-1]], None)
        second = ("rz", qubits[-1:], angle * (0.5 - branch))
        middle = [("rz", qubits[-1:], angle / 2), control, second, control]
    return [*_basis_change(pauli, 1), *ladder, *middle, *ladder[::-1], *_basis_change(pauli, -1)]


def qiskit_circuit(gates, bits):
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(bits, bits)
    for name, qubits, angle in gates:
        getattr(circuit, name)(*([] if angle is None else [angle]), *qubits)
    circuit.measure(range(bits), range(bits))
    return circuit


def qiskit_circuits(batch, count):
    return [qiskit_circuit(gates, manifest_of(batch).bits) for gates in paper_gates(batch, count)]


def qiskit_transpiler(level, coupling=None):
    """One pass manager for all circuits, which is quicker than calling `transpile` on each."""
    from qiskit.transpiler import generate_preset_pass_manager

    return generate_preset_pass_manager(
        optimization_level=level,
        basis_gates=["cz", "rx", "ry", "rz"],
        coupling_map=coupling,
        seed_transpiler=0,
    )


def pytket_circuit(gates, bits):
    from pytket import Circuit

    names = {"sdg": "Sdg", "rx": "Rx", "ry": "Ry", "rz": "Rz"}
    names |= {f"r{axis * 2}": f"{axis.upper() * 2}Phase" for axis in "xyz"}
    circuit = Circuit(bits)
    for name, qubits, angle in gates:
        half_turns = [] if angle is None else [angle / math.pi]
        getattr(circuit, names.get(name, name.upper()))(*half_turns, *qubits)
    return circuit


def pytket_circuits(batch, count):
    return [pytket_circuit(gates, manifest_of(batch).bits) for gates in paper_gates(batch, count)]


def pytket_optimised(circuit):
    from pytket import OpType
    from pytket.passes import AutoRebase, GreedyPauliSimp

    circuit = circuit.copy()
    GreedyPauliSimp().apply(circuit)
    AutoRebase({OpType.CZ, OpType.Rx, OpType.Rz}, allow_swaps=True).apply(circuit)
    return circuit
