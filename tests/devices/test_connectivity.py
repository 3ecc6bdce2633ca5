import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
from qiskit.transpiler import CouplingMap

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of, table_of
from urcc_hw.devices.device import load_device
from urcc_hw.problem.model import observables_of

import harness
import reference


def graph(coupling):
    return {"qubits": coupling.size(), "edges": [list(edge) for edge in coupling.get_edges()]}


HEAVY_HEX = graph(CouplingMap.from_heavy_hex(5))
STAR = {"qubits": 9, "edges": [[4, leaf] for leaf in (0, 1, 2, 3, 5, 6, 7, 8)]}
DEVICES = [harness.line_device(8, first=3), HEAVY_HEX, graph(CouplingMap.from_grid(3, 3)), STAR]


def pairs_used(batch):
    texts = "".join(map(batch.qasm, batch.ids))
    return {(int(a), int(b)) for a, b in re.findall(r"cz q\[(\d+)\], q\[(\d+)\]", texts)}


def assert_follows_the_evolution(problem, **options):
    """Check the estimates, and that a circuit with no gates, or a dead device, would fail."""
    result, exact = urcc_hw.run(problem, **options), urcc_hw.exact_values(problem)
    harness.assert_agrees(result, exact)
    terms = {p.dense(problem.qubits): c for p, c in observables_of(problem)["o"].terms.items()}
    start, last = reference.ket(problem.initial_state), result["o", max(problem.times)]
    for wrong in (np.vdot(start, reference.sum_matrix(terms) @ start).real, 0):
        assert abs(exact["o", last.time] - wrong) > 2 * harness.SIGMAS * last.stderr


@pytest.mark.parametrize(("seed", "level"), list(itertools.product(range(8), range(3))))
def test_circuits_keep_to_the_graph_and_equal_their_draws(seed, level):
    device, method = DEVICES[seed % 4], ("urcc", "te-pai")[seed // 4]
    problem = harness.random_problem(seed, qubits=6, strength=2)
    batch = urcc_hw.generate(
        problem, circuits=12, device=device, optimize=level, method=method, overhead=5
    )
    assert set() < set(map(frozenset, pairs_used(batch))) <= set(map(frozenset, device["edges"]))
    assert urcc_hw.validate(batch, sample=3 if level == 2 else 1).largest_distance < 1e-9


@pytest.mark.parametrize("level", [1, 2])
def test_estimates_on_a_device_are_right(level):
    problem = harness.telling_problem(3, qubits=4, strength=1.5)
    assert_follows_the_evolution(problem, circuits=1000, device=STAR, optimize=level)


def test_below_level_2_bit_i_is_qubit_i_whatever_the_swaps():
    problem = harness.random_problem(5, qubits=4, strength=2)
    probabilities = []
    for folder, device in (("free", None), ("line", harness.line_device(5))):
        batch = urcc_hw.generate(problem, folder, circuits=12, device=device, optimize=1)
        circuit = batch.circuit(1)
        order = list(circuit.all_operations())[-1].qubits
        probabilities.append(
            np.abs(circuit.final_state_vector(qubit_order=order, ignore_terminal_measurements=True))
            ** 2
        )
    assert list(order) != sorted(order)
    assert probabilities[0] == pytest.approx(probabilities[1], abs=1e-10)


@pytest.mark.parametrize(
    ("name", "peers"), [("spin3", 194), ("chain12", 964), ("lih", 1897), ("h2", 1445)]
)
@pytest.mark.slow
def test_fewer_gates_on_heavy_hex_than_pytket_and_qiskit(name, peers):
    batch = urcc_hw.generate(name, circuits=320, frame="none", device=HEAVY_HEX)
    assert urcc_hw.status(batch).times[0].two_qubit_gates < 0.6 * peers


def test_te_pai_on_a_chain_needs_no_swaps():
    def gates(folder, **options):
        batch = urcc_hw.generate(
            "chain12", folder, circuits=60, method="te-pai", frame="none", **options
        )
        return table_of(batch).two_qubit_gates

    free = gates("free", optimize=1)
    assert np.array_equal(gates("quick", optimize=1, device=HEAVY_HEX), free)
    assert np.all(gates("network", device=HEAVY_HEX) <= free)


def test_good_qubits_are_chosen():
    device = harness.line_device(12) | {"edge_errors": [0.05] * 5 + [0.004] * 6}
    device["edge_errors"][10] = 1.0
    device["readout_errors"] = [0.01] * 5 + [0.2, 0.1] + [0.01] * 5
    assert sorted(
        manifest_of(urcc_hw.generate("spin3", circuits=6, device=device)).layout.labels
    ) == [7, 8, 9, 10]


@pytest.mark.parametrize(
    ("device", "cause"),
    [
        ({"qubits": 3, "edges": [[0, 1], [1, 2]]}, "no 4 connected.*te-pai"),
        ({"qubits": 4, "edges": [[0, 1], [1, 4]]}, "device.json: edge 2"),
        ({"qubits": 4, "egdes": []}, "did you mean 'edges'"),
        ({"qubits": 2, "edges": [[0, 1]], "edge_errors": [1.5]}, "percentages"),
        ({"qubits": 2, "edges": [[0, 1]], "readout_errors": [0.1]}, "one rate for each qubit"),
        (7, "not an edge"),
    ],
)
def test_wrong_devices_are_refused(device, cause):
    Path("device.json").write_text(json.dumps(device))
    with pytest.raises(InputError, match=cause):
        urcc_hw.generate("spin3", device="device.json")


def test_one_qubit_needs_no_edges():
    problem = harness.telling_problem(1, qubits=1, strength=1.5)
    device = {"qubits": 2, "edges": []}
    assert_follows_the_evolution(problem, circuits=600, method="te-pai", device=device)


def test_a_device_may_be_a_plain_list_of_edges(tmp_path):
    from qiskit.transpiler import CouplingMap

    edges = [[0, 1], [1, 2]]
    texts = [str(edges), "0 1\n1 2", "from,to\r\n0,1\r\n1,2\r\n", "(0, 1)\n(1, 2)"]
    texts.append("[(0, 1), (1, 0), (1, 2)]\n")
    texts += ["sep=;\nMy chip\na;b\n0;1\n1;2", "0.00e+00 1.00e+00\n1.00e+00 2.00e+00"]
    texts.append(f'{{"backend_name": "a", "n_qubits": 3, "coupling_map": {edges}}}')
    for number, text in enumerate(texts):
        (tmp_path / str(number)).write_text(text)
    files = [tmp_path / str(number) for number in range(len(texts))]
    numpy_fields = {"qubits": np.int64(3), "edges": list(np.array(edges))}
    for given in (edges, np.array(edges), numpy_fields, CouplingMap(edges), *files):
        assert load_device(given) == load_device({"qubits": 3, "edges": edges})
