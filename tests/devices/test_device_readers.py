"""What a device's reader assumes, it says."""

import logging
import math
from pathlib import Path

import cirq
import networkx
import numpy as np
import pytest
from qiskit.circuit import Measure
from qiskit.circuit.library import CXGate, CZGate, ECRGate, iSwapGate
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from urcc_hw import InputError
from urcc_hw.devices.device import load_device

import braket_fakes

LINE = {"qubits": 3, "edges": [[0, 1], [1, 2]]}


def from_text(text):
    Path("graph.txt").write_text(text)
    return load_device("graph.txt")


def target(*gates, readout=(0.01, 0.01, 0.01)):
    made = Target(num_qubits=3)
    for gate, errors in (*gates, (Measure(), {(q,): e for q, e in enumerate(readout)})):
        made.add_instruction(gate, {on: InstructionProperties(error=e) for on, e in errors.items()})
    return made


@pytest.mark.parametrize(
    ("text", "qubits", "couplers"),
    [
        ("4 3\n0 1\n1 2\n2 3", [0, 1, 2, 3], [(0, 1), (1, 2), (2, 3)]),
        ("4 3\n1 2\n2 3\n3 4", [1, 2, 3, 4], [(1, 2), (2, 3), (3, 4)]),
        ("5,2\n0,1\n1,2", [0, 1, 2, 3, 4], [(0, 1), (1, 2)]),
        ("5 2\n2 3\n3 5", [1, 2, 3, 4, 5], [(2, 3), (3, 5)]),
        ("3 2\n0 1\n1 0\n1 2\n2 1", [0, 1, 2], [(0, 1), (1, 2)]),
        ("3 4\n0 1\n1 0\n1 2\n2 1", [0, 1, 2], [(0, 1), (1, 2)]),
    ],
)
def test_a_line_of_counts_is_not_an_edge(text, qubits, couplers, caplog):
    device = from_text("# a graph\n" + text)
    assert (list(device.readout_errors), list(device.edge_errors)) == (qubits, couplers)
    assert "graph.txt: line 2 is taken as counts" in caplog.text


def test_equal_counts_leave_no_doubt(caplog):
    assert len(from_text("3 3\n0 1\n1 2\n2 0").edge_errors) == 3 and not caplog.text
    with pytest.raises(InputError, match=r"line 1 is neither.*2 bond.*saved in full"):
        from_text("3 3\n0 1\n1 2")


@pytest.mark.parametrize("text", ["3 2\n2 1\n1 0", "4 6\n0 1\n2 3", "2 4\n1 2\n3 4"])
def test_a_doubtful_edge_is_kept_with_a_warning(text, caplog):
    assert len(from_text(text).edge_errors) == 3
    assert "line 1 is taken as an edge" in caplog.text


@pytest.mark.parametrize(
    "text", ["0 1\n1 2\n2 3\n4 3", "4 2\n0 1\n1 2\n2 3", "# 5 4\n0-1\n1 - 2\n2--3\n3 -- 4"]
)
def test_plain_edges_give_no_warning(text, caplog):
    assert len(from_text(text).edge_errors) == 4 and not caplog.text


def test_a_list_keeps_a_first_pair_that_may_be_counts(caplog):
    pairs = [[4, 3], [0, 1], [1, 2], [2, 3]]
    assert load_device({"qubits": 5, "edges": pairs}) == load_device(CouplingMap(pairs))
    assert not caplog.text
    assert len(load_device(np.array(pairs)).edge_errors) == 4
    assert "the first pair is taken as an edge from 4 to 3" in caplog.text


@pytest.mark.parametrize("line", ["2 -1", "2,-1", "2\t-1"])
def test_a_negative_label_does_not_lose_its_sign(line):
    with pytest.raises(InputError, match=r"line 2: .* is not an edge"):
        from_text(f"0 1\n{line}")


@pytest.mark.parametrize("comment", ["// chip 2", "# chip 2", "/* chip\n 2 */"])
def test_comments_may_stand_above_json(comment):
    assert from_text(f"{comment}\n[[0, 1], [1, 2]]") == load_device(LINE)
    with pytest.raises(InputError, match=r"line 2, column 3: .*JSON has no comments"):
        from_text(f"// chip\n[ {comment}\n[0, 1]]")


def test_a_column_of_remarks_is_passed_over():
    assert from_text("from,to,note\n0,1,new\n1,2,") == load_device(LINE)


def test_a_title_above_json_is_named_as_the_fault():
    with pytest.raises(InputError, match="line 2 starts JSON"):
        from_text('Our chip\n{"edges": [[0, 1]]}')


@pytest.mark.parametrize("gap", ["null", "NaN"])
def test_a_missing_rate_in_a_file_is_named(gap, caplog):
    rates = f'"edge_errors": [0.01, {gap}], "readout_errors": [{gap}, 0.02, 0.02]'
    device = from_text(f'{{"edges": [[0, 1], [1, 2]], {rates}}}')
    assert (device.edge_errors[1, 2], device.readout_errors[0]) == (0.005, 0.005)
    assert "1 coupler(s), [(1, 2)], nor for 1 qubit(s), [0]" in caplog.text
    assert "a rate of 0.005" in caplog.text


def test_a_configuration_without_rates_gets_a_remark_and_keeps_any_that_are_added(caplog):
    caplog.set_level(logging.INFO)
    configuration = {"n_qubits": 3, "coupling_map": LINE["edges"]}
    load_device(configuration)
    assert [record.levelname for record in caplog.records] == ["INFO"]
    assert "any coupler, nor for any qubit" in caplog.text
    assert load_device(configuration | {"edge_errors": [0.02, 1]}).edge_errors == {(0, 1): 0.02}


@pytest.mark.parametrize("gap", [None, math.nan])
def test_missing_rates_of_qiskit_and_braket_are_named(gap, caplog):
    load_device(target((CZGate(), {(0, 1): 0.01, (1, 2): gap}), readout=(0.01, gap, 0.01)))
    assert "[(1, 2)], nor for 1 qubit(s), [1]" in caplog.text
    properties = braket_fakes.Device().properties
    fidelities = properties.standardized.oneQubitProperties["2"].oneQubitFidelity
    if gap is None:
        fidelities.pop()
    else:
        fidelities[-1].fidelity = gap
    assert load_device(properties).readout_errors[2] == 0.005
    assert "for 1 qubit(s), [2]" in caplog.text


def test_a_cirq_device_has_no_rates_which_matters_only_for_placing(caplog):
    qubits = cirq.LineQubit.range(2)
    metadata = cirq.DeviceMetadata(qubits, networkx.Graph([qubits]))
    device = type("Pair", (cirq.Device,), {"metadata": metadata})()
    load_device(device, for_placing=False)
    assert not caplog.text
    load_device(device)
    assert "any coupler, nor for any qubit" in caplog.text


@pytest.mark.parametrize(
    ("gate", "rates", "kept", "warned"),
    [
        ("cz", [0.02, None], {(0, 1): 0.02}, False),
        ("cz", [0.02, 0.01], {(0, 1): 0.02}, True),
        ("cz", [1, None], {}, False),
        ("cz", [1, 0.01], {}, True),
        ("cx", [0.01, 1], {(0, 1): 0.01}, False),
    ],
)
def test_a_coupler_that_is_listed_both_ways(gate, rates, kept, warned, caplog):
    device = load_device({"edges": [[0, 1], [1, 0]], "edge_errors": rates, "gate": gate})
    assert (device.edge_errors, "the worst is taken" in caplog.text) == (kept, warned)


def test_a_target_with_another_gate_is_not_fully_connected():
    device = load_device(target((iSwapGate(), {(0, 1): 0.01, (1, 2): 0.02})))
    assert device.edge_errors == {(0, 1): 0.01, (1, 2): 0.02}


def test_parts_that_are_left_out_are_named(caplog):
    load_device(target((ECRGate(), {(0, 1): 0.01}), (CXGate(), {(1, 2): 0.01})))
    assert "[(1, 2)] have no ecr gate" in caplog.text
    load_device(networkx.Graph({0: [1], 7: []}))
    assert "nodes [7] have no edge" in caplog.text
