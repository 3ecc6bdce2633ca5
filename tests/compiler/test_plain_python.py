"""The kernels give the same gates when they run as Python, with NUMBA_DISABLE_JIT=1."""

import os
import subprocess
import sys

import numpy as np
import pytest

from urcc_hw.compiler.directed import to_directed
from urcc_hw.compiler.dressing import draw_flips, dressed
from urcc_hw.compiler.gates import ECR, gate_counts
from urcc_hw.compiler.levels import Compiler
from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words
from urcc_hw.core.register import UNCONTROLLED, HadamardTest, Register
from urcc_hw.devices.layout import Layout
from urcc_hw.gatesets.table import GATE_SETS
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.qasm.dialects import Spelling
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.qasm.writer import QasmWriter
from urcc_hw.sampling.draws import DRAWN, ROTATION, Draws

# Each has a register, the qubits that are used, a grouping, and whether the device is a line.
CASES = [
    (HadamardTest(4), range(4), "commuting", False),
    (HadamardTest(5), range(5), "overlapped", True),
    (Register(5), range(5), "commuting", True),
    (Register(3), range(3), "shadows", False),
    (HadamardTest(130), (62, 63, 64, 127, 128, 129), "auto", False),
    (Register(66), range(61, 66), "ldf", True),
]
BUILDS = [(0, []), (1, []), (2, ["ladders", "blocks"]), (2, ["swaps"]), (2, ["network"])]
LOWERINGS = [("cz", "qasm3"), ("cz", "ibm"), ("cz", "braket-ionq"), ("cz", "braket-iqm")]
LOWERINGS += [("rzz", "braket"), ("clifford+t", "qasm2")]


def random_strings(rng, qubits, count):
    supports = (rng.permutation(list(qubits))[: rng.integers(1, 4)].tolist() for _ in range(count))
    strings = (Pauli.on((q, int(rng.integers(1, 4))) for q in support) for support in supports)
    return list(dict.fromkeys(strings))


def random_draws(rng, register, qubits):
    """Return two circuits of 30 rotations, among them a formula's and some factors -iP."""
    strings, rotations = random_strings(rng, qubits, 12), np.zeros(60, ROTATION)
    drawn = rng.random(60) < 0.6
    rotations["pauli"] = rng.integers(len(strings), size=60)
    rotations["layer"] = np.where(drawn, DRAWN, 1 + np.arange(60))
    rotations["branch"] = np.where(drawn, rng.choice(register.branches, 60), UNCONTROLLED)
    rotations["angle"] = np.where(drawn & (rng.random(60) < 0.2), np.pi, rng.normal(size=60))
    return Draws(pauli_words(strings, register.system), np.arange(3) * 30, rotations, np.ones(2))


def lowered(circuits, qubits, name, dialect):
    """Yield the gates of a gate set: plain, read back from their file, and dressed."""
    gate_set, numbers = GATE_SETS[name](dialect, 2, 0), np.arange(2)
    plain = gate_set.lower(circuits, qubits)
    yield plain.gates
    yield gate_counts(plain, qubits)
    spelling = Spelling(gate_set.dialect, list(range(qubits)), qubits)
    text = next(QasmWriter(spelling).programs(plain, ["a", "b"]))
    yield from QasmReader(spelling).read(bytes(text))

    def change(given):
        flips = draw_flips(qubits, 7, numbers)
        given = dressed(given, np.array([1.0, 2.0]), True, flips, 7, numbers)
        return to_directed(given, ECR, np.tri(qubits, dtype=bool)) if dialect == "ibm" else given

    yield gate_set.lower_with(change, circuits, qubits).gates


def results():
    """Yield the arrays that every pass and every lowering make."""
    for seed, (register, qubits, grouping, on_a_line) in enumerate(CASES):
        rng, size, numbers = np.random.default_rng(seed), register.size, np.arange(2)
        state = "".join(rng.choice(list("01+-rl"), register.system))
        terms = PauliSum({pauli: rng.normal() for pauli in random_strings(rng, qubits, 14)})
        groups = GROUPINGS[grouping]({"o": terms}, Forecast(state))
        edges = [[qubit, qubit + 1] for qubit in range(size - 1)]
        layout = Layout(size, list(range(size)), edges, edges, []) if on_a_line else None
        draws, measured = random_draws(rng, register, qubits), numbers % len(groups)
        for level, passes in BUILDS:
            compiler = Compiler(state, groups, register, layout, passes)
            bases = compiler.bases(measured, seed, numbers)
            circuits, readouts, places = compiler.compile(draws, measured, bases, level)
            yield from (*circuits, *readouts, bases if places is None else places)
        yield from lowered(circuits, size, *LOWERINGS[seed])


def columns():
    for array in results():
        yield from [array[name] for name in array.dtype.names] if array.dtype.names else [array]


@pytest.mark.slow
def test_python_gives_the_gates_of_the_compiled_kernels():
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    with np.load("python.npz") as stored:
        for found, expected in zip(stored.values(), columns(), strict=True):
            if expected.dtype == float:
                assert found == pytest.approx(expected, abs=1e-9)
            else:
                assert np.array_equal(found, expected)


if __name__ == "__main__":
    np.savez("python.npz", *columns())
