import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import (
    Clifford,
    Pauli,
    PauliLindbladMap,
    PauliList,
    QubitSparsePauli,
    QubitSparsePauliList,
)

from urcc_hw import InputError
from urcc_hw.devices.noise_files import load_noise_model, noise_model_text
from urcc_hw.devices.noise_model import NoiseModel

LAYERS = [[(3, 2), (5, 7)], [(3, 5)]]
QUBITS = [2, 3, 5, 7]
PARTS = "couplers", "waits", "preparations", "readouts"


def random_model(versions):
    rng = np.random.default_rng(0)

    def rates(*shape):
        found = rng.normal(1e-3, 1e-3, (versions, *shape))
        return found * (np.arange(shape[0]) > 0) if shape else found

    return NoiseModel(
        gate="ecr",
        couplers={pair: rates(16) for layer in LAYERS for pair in layer},
        waits={2: rates(4), 7: rates(4)},
        preparations={3: rates()},
        readouts={qubit: rates() for qubit in QUBITS},
    )


def saved(content, encoding="utf-8", **options):
    text = content if isinstance(content, str) else json.dumps(content, **options)
    Path("model.json").write_text(text, encoding=encoding, newline="\r\n")
    return "model.json"


@pytest.mark.parametrize(("versions", "encoding"), [(1, "utf-8-sig"), (30, "utf-16")])
def test_a_saved_model_keeps_its_rates_and_its_uncertainty(versions, encoding):
    model = random_model(versions)
    loaded = load_noise_model(saved(noise_model_text(model), encoding), None, "ecr")
    for part in PARTS:
        assert getattr(loaded, part).keys() == getattr(model, part).keys()
        for key, rates in getattr(model, part).items():
            assert np.array_equal(getattr(loaded, part)[key][0], rates[0])
            assert getattr(loaded, part)[key] == pytest.approx(rates, abs=1e-9)


def test_a_result_gives_its_model_with_one_number_of_versions():
    model = random_model(5)
    model.readouts[2] = np.array([0.01])
    loaded = load_noise_model(SimpleNamespace(model=model), None, "ecr")
    assert loaded.readouts[2].tolist() == [0.01] * 5
    model.readouts[2] = np.zeros(2)
    with pytest.raises(InputError, match="versions"):
        load_noise_model(model, None, "ecr")


def typed(coupler=None, **changes):
    couplers = [{"qubits": [4, 1], "rates": {"XZ": 0.01}} | (coupler or {})]
    return {
        "format": "urcc-hw noise model",
        "version": 1,
        "gate": "cz",
        "couplers": couplers,
    } | changes


def test_a_labels_first_letter_is_on_the_first_qubit():
    model = load_noise_model(saved(typed()), None, "cz")
    assert model.coupler(4, 1).nonzero()[1].tolist() == [1 + 4 * 2] and not model.readouts


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (typed({"rates": {"X": 0.1}}), r"couplers\[0\]: rates: 'X' is no label"),
        (typed({"rates": {"II": 0.1}}), "no label"),
        (typed({"rates": {"XX": float("nan")}}), "XX: the rate is nan"),
        (typed({"rates": {"XX": "0.3%"}}), "0.003 for 0.3%"),
        (typed({"rates": {"XX": 1.5}}), "0.003 for 0.3%"),
        (typed({"qubits": [1, 1]}), "different"),
        (typed({"rate": {}}), "did you mean 'rates'"),
        (typed({"rates_scatter": "AAAA"}, model_versions=3), "2 other versions"),
        (typed(couplers=[{"qubits": q, "rates": {}} for q in ([0, 1], [1, 0])]), "twice"),
        (typed(qubits=[{"qubit": 1}, {"qubit": 1}]), r"qubits\[1\].*twice"),
        (typed(version=2), "upgrade"),
        (typed(gate="cx"), "that of cx gates"),
        (typed(couplers=[]), "no rates"),
        ([], "empty"),
        (7, "not a noise model"),
        ({"a": 1}, "not a PauliLindbladMap"),
        ([["XX", [0], 0.1]], "generator 0"),
        ([["XZ", [0, 1], 0.1], ["ZX", [1, 0], 0.1]], "generator 1: is listed twice"),
        ([["XX", [0, 1], 0.1], ["XX", [1, 2], 0.1]], "which gates"),
        ([{"pairs": [[0, 1], [1, 2]], "map": [["X", [2], 0.1]]}], "more than one layer"),
        ([{"pairs": [[4, 6]], "map": {"paulis": [], "num_qubits": 3}}], "which qubits"),
        ({"generators": ["XX", "X"], "rates": [0.1, 0.1]}, "one length"),
        ({"__type__": "ndarray", "__value__": "AAAA"}, "damaged"),
        ({"__type__": "settings", "__class__": "system"}, "holds a 'system'"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=rf"model\.json: .*{message}"):
        load_noise_model(saved(content), None, "cz")


def layer_map(number, qubits):
    """Return a layer's uneven noise, whose index i is the qubit `qubits[i]`."""
    rng, pairs = np.random.default_rng(number), LAYERS[number]
    sites = [*pairs, *((qubit,) for qubit in QUBITS if qubit not in np.ravel(pairs))]
    terms = [
        ("".join(letters), [qubits.index(qubit) for qubit in site], rng.random() / 100)
        for site in sites
        for letters in list(itertools.product("IXYZ", repeat=len(site)))[1:]
    ]
    return PauliLindbladMap.from_sparse_list(terms, len(qubits))


def circuit_of(number, qubits, gate):
    circuit = QuantumCircuit(len(qubits))
    for pair in LAYERS[number]:
        getattr(circuit, gate)(*map(qubits.index, pair), label="CZGate" * number or None)
    return circuit


def fidelity(model, pairs, letters):
    """Return a layer's fidelity by the model, for a Pauli given by the qubits' labels."""
    sites = [(pair, model.coupler(*pair)[0]) for pair in pairs]
    sites += [((q,), model.waits[q][0]) for q in QUBITS if q not in np.ravel(pairs)]
    clashing = (
        rate
        for site, rates in sites
        for pauli, rate in enumerate(rates)
        if Pauli("".join("IXZY"[pauli >> 2 * side & 3] for side in range(len(site)))).anticommutes(
            Pauli("".join(letters[qubit] for qubit in site))
        )
    )
    return np.exp(-2 * sum(clashing))


def assert_has_the_fidelities(model, gate, before):
    rng = np.random.default_rng(1)
    for number, pairs in enumerate(LAYERS):
        for _ in range(8):
            letters = dict(zip(QUBITS, rng.choice(list("IXYZ"), 4), strict=True))
            pauli = Pauli("".join(letters.values())[::-1])
            if before:
                pauli = pauli.evolve(Clifford(circuit_of(number, QUBITS, gate)), frame="h")
            expected = layer_map(number, QUBITS).pauli_fidelity(QubitSparsePauli(pauli))
            assert fidelity(model, pairs, letters) == pytest.approx(expected, rel=1e-12)


DEVICE = list(range(9))
FORMS = {
    "by pairs": lambda: {tuple(LAYERS[n]): layer_map(n, DEVICE) for n in (1, 0)},
    "in order": lambda: [layer_map(n, QUBITS) for n in (0, 1)],
    "by name": lambda: {f"r{n}": layer_map(n, DEVICE) for n in (1, 0)},
    "circuits": lambda: [(circuit_of(n, DEVICE, "ecr"), layer_map(n, DEVICE)) for n in (1, 0)],
    "sparse lists": lambda: saved([layer_map(n, DEVICE).to_sparse_list() for n in (0, 1)]),
    "printed keys": lambda: saved(
        {str(tuple(LAYERS[n])): layer_map(n, DEVICE).to_sparse_list() for n in (1, 0)}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_qiskits_maps_keep_their_fidelities(form):
    model = load_noise_model(FORMS[form](), LAYERS, "ecr")
    assert_has_the_fidelities(model, "ecr", before=False)
    assert not model.readouts and not model.preparations and set(model.waits) == {2, 7}


@pytest.mark.slow
@pytest.mark.parametrize("gate", ["cz", "cx", "ecr"])
@pytest.mark.parametrize("as_file", [False, True])
def test_the_noise_learners_errors_come_before_their_gates(gate, as_file):
    from qiskit_ibm_runtime import RuntimeEncoder
    from qiskit_ibm_runtime.results import LayerError, NoiseLearnerResult, PauliLindbladError

    qubits, layers = [5, 2, 7, 3], []
    for number in (1, 0):
        noise = layer_map(number, qubits)
        generators = PauliList(noise.get_qubit_sparse_pauli_list_copy().to_pauli_list())
        error = PauliLindbladError(generators, noise.rates)
        layers.append(LayerError(circuit_of(number, qubits, gate), qubits, error))
    given = NoiseLearnerResult(layers)
    given = saved(given, cls=RuntimeEncoder) if as_file else given
    assert_has_the_fidelities(load_noise_model(given, None, gate), gate, before=True)
    with pytest.raises(InputError, match=f"its layer has a {gate}"):
        load_noise_model(given, None, "cx" if gate == "cz" else "cz")


@pytest.mark.slow
@pytest.mark.parametrize("site", ["before", "after"])
def test_boxes_give_their_qubits_their_side_and_their_readouts(site):
    from qiskit_ibm_runtime import RuntimeEncoder
    from qiskit_ibm_runtime.results import NoiseLearnerV3Result, NoiseLearnerV3Results
    from samplomatic import InjectNoise, Twirl

    circuit, maps = QuantumCircuit(9, 2), [layer_map(n, QUBITS) for n in (0, 1)]
    for number, pairs in enumerate(LAYERS):
        with circuit.box([Twirl(), InjectNoise(f"r{number}", site=site)]):
            for pair in pairs:
                circuit.cx(*pair)
            circuit.noop(QUBITS[::-1])
    with circuit.box([Twirl()]):
        circuit.measure([7, 3], [0, 1])
    results = NoiseLearnerV3Results(
        NoiseLearnerV3Result.from_generators(
            [QubitSparsePauliList(term.qubit_sparse_pauli) for term in each], each.rates
        )
        for each in [*maps, PauliLindbladMap.from_list([("IX", 0.01), ("XI", 0.02)])]
    )
    model = load_noise_model(zip(circuit.data, results, strict=True), None, "cx")
    assert_has_the_fidelities(model, "cx", before=site == "before")
    assert model.readouts == {3: [0.01], 7: [0.02]}
    layers = [{"map": each, "site": site} for each in maps]
    model = load_noise_model(saved(layers, cls=RuntimeEncoder), LAYERS, "cx")
    assert_has_the_fidelities(model, "cx", before=site == "before")


def test_maps_in_the_wrong_order_or_of_no_direction_are_refused():
    with pytest.raises(InputError, match="layer 0: its map does not act on"):
        load_noise_model([layer_map(n, QUBITS) for n in (1, 0)], LAYERS, "cz")
    with pytest.raises(InputError, match="which way they run"):
        load_noise_model(layer_map(0, DEVICE), None, "cx")
    assert set(load_noise_model(layer_map(0, DEVICE), None, "cz").couplers) == {(2, 3), (5, 7)}


def test_crosstalk_keeps_its_marginals_and_uneven_waits_are_averaged_aloud(caplog):
    terms = {(0, 1): [("XZ", [1, 2], 0.004), ("Z", [3], 0.01)], (1, 2): [("Z", [3], 0.002)]}
    maps = {(pair,): PauliLindbladMap.from_sparse_list(each, 4) for pair, each in terms.items()}
    model = load_noise_model(maps, None, "cz")
    assert model.couplers[0, 1][0, 4] == 0.004 and model.waits[2][0, 2] == 0.004
    assert model.waits[3][0, 2] == pytest.approx(0.006) and 0 not in model.waits
    assert "total rate of 0.004, of 0.016" in caplog.text and "such as 3, differs" in caplog.text
