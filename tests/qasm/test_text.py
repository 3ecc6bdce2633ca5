import math
import re

import numpy as np
import openqasm3
import pytest

from urcc_hw import InputError
from urcc_hw.compiler.gates import CZ, GATE, RX, RY, RZ, Circuits
from urcc_hw.qasm.dialects import DIALECTS, Spelling
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.qasm.writer import QasmWriter

NAMES = {RX: "rx", RY: "ry", RZ: "rz"}


def spelling(qubits):
    return Spelling(DIALECTS["qasm3"], list(range(qubits)), qubits)


def written(gates, qubits):
    circuits = Circuits(
        np.array([0, len(gates)]), np.array([(*gate, 0, 0) for gate in gates], GATE)
    )
    return bytes(next(QasmWriter(spelling(qubits)).programs(circuits, ["name"])))


def test_the_whole_text():
    text = written([(math.pi / 2, 0, -1, RY), (0, 1, 0, CZ), (-1e-5, 1, -1, RZ)], 2).decode()
    assert text == (
        'OPENQASM 3.0;\n// urcc-hw name\ninclude "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'
        "ry(1.5707963267948966) q[0];\ncz q[1], q[0];\nrz(-0.0000100000000000) q[1];\n"
        "c[0] = measure q[0];\nc[1] = measure q[1];\n"
    )
    assert len(openqasm3.parse(text).statements) == 8


def test_angles_and_qubits_survive_writing_and_reading():
    rng = np.random.default_rng(0)
    angles = rng.choice(np.concatenate([rng.uniform(-3.14, 3.14, 900), [1e-12, 3.0, -2.0]]), 5000)
    gates = [(angle, rng.integers(10_001), -1, rng.integers(1, 4)) for angle in angles]
    text = written(gates, 10_001)
    plain = re.findall(r"^(r.)\((-?\d\.\d{16})\) q\[(\d+)\];$", text.decode(), re.MULTILINE)
    assert [(name, int(q)) for name, _, q in plain] == [(NAMES[g[3]], g[1]) for g in gates]
    assert [float(angle) for _, angle, _ in plain] == pytest.approx(angles, rel=0, abs=1e-15)
    read = QasmReader(spelling(10_001)).read(text)
    assert read.gates["angle"] == pytest.approx(angles, rel=0, abs=1e-15)
    assert read.gates[["a", "b", "kind"]].tolist() == [gate[1:] for gate in gates]
    assert read.measured.tolist() == list(range(10_001))


@pytest.mark.parametrize(
    "line", ["swap q[0], q[1];", "rx(pi) q[0];", "rx(1.0e-3) q[0];", "cz q[0];", "rz(0.5) q[2];"]
)
def test_the_reader_refuses_what_it_might_misread(line):
    text = written([], 2).replace(b"c[0] =", line.encode() + b"\nc[0] =")
    with pytest.raises(InputError, match="line 6"):
        QasmReader(spelling(2)).read(text)
