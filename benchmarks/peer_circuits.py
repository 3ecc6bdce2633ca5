"""Second-order Trotter circuits as a skilled user of Qiskit, pytket or ffsim would make them.

They take only the terms and the initial state from a problem, and nothing from our formulas.
Every observable must be diagonal.
"""

import functools
import itertools
import math
import random
from collections import Counter, defaultdict
from typing import NamedTuple

import ffsim
import numpy as np
import rustworkx
from common import pytket_circuit
from pytket import OpType, passes
from pytket.architecture import Architecture
from pytket.circuit import Bit, Node, Qubit
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit.library import (
    PauliEvolutionGate,
    RXGate,
    RZGate,
    RZZGate,
    StatePreparation,
    XXPlusYYGate,
)
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

from urcc_hw.core.pauli import LETTERS, set_bits
from urcc_hw.problem.model import blocks_of, observables_of, preparation_of

SEEDS = 3
# On more two-qubit gates than this, FullPeepholeOptimise would take most of the run.
PEEPHOLE_GATES = 300
HOPPING, INTERACTION = -1.0, -2.0
_ROTATIONS = {"X": RXGate, "Z": RZGate, "ZZ": RZZGate}
# Both Qiskit and pytket have these gates.
_SHARED_GATES = ["h", "rx", "ry", "rz", "cx", "cz", "rxx", "ryy", "rzz"]


class Script(NamedTuple):
    """Circuits that differ in the order of their layers, and ways to lay their qubits on a line."""

    circuits: list
    lines: tuple = ()


def cost(circuit):
    """The two-qubit gates, and their depth."""
    return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2)


def _strang(layers, time, steps):
    """Each use of a layer, with the span of time that it covers. Half steps that meet are one."""
    half, uses = time / steps / 2, []
    for sweep in range(2 * steps):
        uses += [(layer, sweep) for layer in (layers[::-1] if sweep % 2 else layers)]
    for layer, group in itertools.groupby(uses, lambda use: use[0]):
        sweeps = [sweep for _, sweep in group]
        yield layer, sweeps[0] * half, (sweeps[-1] + 1) * half


def _matchings(bonds, seed):
    """Split bonds into sets that share no qubit, serving the busiest qubits first."""
    left = random.Random(seed).sample(bonds, len(bonds))
    while left:
        degrees = Counter(itertools.chain(*left))
        graph = rustworkx.PyGraph()
        graph.extend_from_weighted_edge_list([(a, b, degrees[a] + degrees[b]) for a, b in left])
        matching = {tuple(sorted(b)) for b in rustworkx.max_weight_matching(graph, weight_fn=int)}
        left = [bond for bond in left if bond not in matching]
        yield sorted(matching)


def _in_rounds(supports):
    """Order commuting gates for depth. The largest rounds go at the ends, where they can merge."""
    bonds = [qubits for qubits in supports if len(qubits) == 2]
    rounds = min((list(_matchings(bonds, seed)) for seed in range(20)), key=len)
    rounds.sort(key=len, reverse=True)
    others = [qubits for qubits in supports if len(qubits) != 2]
    return list(itertools.chain(others, *rounds[::2], *rounds[1::2][::-1]))


def _letters(pauli):
    return "".join(LETTERS[pauli.axis(qubit)] for qubit in set_bits(pauli.support))


def _evolution(terms):
    """The gate exp(-i sum), for commuting (letters, angle) on the same qubits."""
    (letters, angle), *others = terms
    if letters in _ROTATIONS and not others:
        return _ROTATIONS[letters](2 * angle)
    total = SparsePauliOp.from_list([(letters[::-1], angle) for letters, angle in terms])
    return PauliEvolutionGate(total).definition.to_gate()


def _layers(blocks):
    """The diagonal, the fields, and even and odd bonds: (letters, size, block) for each support."""
    terms = [
        (pauli, size, number)
        for number, block in enumerate(blocks)
        for pauli, size in block.terms.traceless.terms.items()
    ]
    bonds = {pauli.support for pauli, _, _ in terms if pauli.x.bit_count() > 1}
    # ZZ goes with its bond's XX + YY, unless there is a diagonal layer in any case.
    only_bonds = all(pauli.support in bonds for pauli, _, _ in terms)
    layers = defaultdict(lambda: defaultdict(list))
    for pauli, size, number in terms:
        support = tuple(set_bits(pauli.support))
        if only_bonds or pauli.x.bit_count() > 1:
            # The length of a hop is the number of qubits on a site.
            site = support[0] // (support[-1] - support[0])
            name = "odd" if site % 2 else "even"
        else:
            name = "fields" if pauli.x else "diagonal"
        layers[name][support].append((_letters(pauli), size, number))
    return layers


def _formulas(blocks, qubits, time, steps):
    """Strang's formula for each order of the layers."""
    layers = _layers(blocks)
    supports = {name: _in_rounds(list(layer)) for name, layer in layers.items()}
    for order in itertools.permutations(layers):
        circuit, uses = QuantumCircuit(qubits), Counter()
        for name, start, end in _strang(order, time, steps):
            areas = [np.diff(block.curve.until(np.array([start, end])))[0] for block in blocks]
            # Every other use runs backwards, so that a bond's two gates meet and merge.
            uses[name] += 1
            for support in supports[name][:: (-1) ** uses[name]]:
                angles = [(p, size * areas[n]) for p, size, n in layers[name][support]]
                circuit.append(_evolution(angles), support)
        yield circuit


def _gates(circuit):
    return [(g.operation, [circuit.find_bit(q).index for q in g.qubits]) for g in circuit.data]


def _light_cone(gates, measured, flipped=()):
    """The gates that do not commute past Z on the measured qubits, and X on the flipped ones."""
    reached, flipped, kept = {*measured, *flipped}, set(flipped), []
    for gate, qubits in reversed(gates):
        if reached.isdisjoint(qubits):
            continue
        if not flipped.issuperset(qubits):
            matrix = Operator(gate).data
            if not np.allclose(matrix, np.diag(matrix.diagonal()), atol=1e-12):
                flipped.update(qubits)
            elif flipped.isdisjoint(qubits):
                continue
        reached.update(qubits)
        kept.append((gate, qubits))
    return kept[::-1]


def _from_state(letters, gates):
    """Drop the gates that only give the state a phase, and prepare the first pairs directly."""
    states = {(qubit,): Statevector.from_label(letter) for qubit, letter in enumerate(letters)}
    entangled, kept = set(), []
    for gate, qubits in gates:
        if entangled.isdisjoint(qubits):
            groups = [group for group in states if not set(group).isdisjoint(qubits)]
            joined = sum(groups, ())
            if entangled.isdisjoint(joined):
                before = functools.reduce(Statevector.expand, map(states.get, groups))
                after = before.evolve(Operator(gate), [joined.index(qubit) for qubit in qubits])
                if after.equiv(before, rtol=0, atol=1e-12):
                    continue
                if len(joined) <= 2:
                    states = {g: s for g, s in states.items() if g not in groups} | {joined: after}
                    continue
        entangled.update(qubits)
        kept.append((gate, qubits))
    return [(StatePreparation(state), group) for group, state in states.items()] + kept


def _circuit(gates, qubits):
    circuit = QuantumCircuit(qubits)
    for gate, support in gates:
        circuit.append(gate, support)
    return circuit


def _experiment(problem, evolution):
    """Prepare, evolve and measure, without the gates that cannot change an outcome."""
    strings = (pauli for terms in observables_of(problem).values() for pauli in terms.terms)
    measured = sorted({qubit for pauli in strings for qubit in set_bits(pauli.support)})
    preparation = [
        (_evolution([(_letters(pauli), angle / 2)]), list(set_bits(pauli.support)))
        for pauli, angle in preparation_of(problem)
    ]
    gates = _light_cone(preparation + _gates(evolution), measured)
    circuit = _circuit(_from_state(problem.initial_state, gates), problem.qubits)
    circuit.add_register(ClassicalRegister(problem.qubits))
    circuit.measure(measured, measured)
    return transpile(circuit, basis_gates=_SHARED_GATES, optimization_level=0)


def pauli_strings(problem, steps):
    formulas = _formulas(blocks_of(problem), problem.qubits, problem.times[-1], steps)
    return Script([_experiment(problem, formula) for formula in formulas])


def chain(problem, steps):
    return pauli_strings(problem, steps)._replace(lines=(range(problem.qubits),))


def echo(problem, steps):
    """Half the steps forwards, a flip, and the same gates undone. They cancel outside its cone."""
    evolution, pulse = blocks_of(problem)
    (flipped,) = set_bits(next(iter(pulse.terms.terms)).support)
    circuits = []
    for formula in _formulas([evolution], problem.qubits, problem.parameters["T"], steps // 2):
        forwards = _circuit(_light_cone(_gates(formula), (), [flipped]), problem.qubits)
        circuit = forwards.copy()
        circuit.x(flipped)
        circuits.append(_experiment(problem, circuit.compose(forwards.inverse())))
    return Script(circuits, (range(problem.qubits),))


def pxp_ring(problem, steps):
    """Even and odd sites in turn. CZs take each X through XZ, ZXZ and ZX, in a Gray code.

    Any of the four may come first, so the fourth round of CZs, which would restore X, is left out.
    """
    sites, circuit = problem.qubits, QuantumCircuit(problem.qubits)
    for parity, start, end in _strang((0, 1), problem.times[-1], steps):
        circuit.rx((end - start) / 2, range(parity, sites, 2))
        for first in (0, 1, 0):
            for site in range(first, sites, 2):
                circuit.cz(site, (site + 1) % sites)
            circuit.rx((end - start) / 2, range(parity, sites, 2))
    return Script([_experiment(problem, circuit)])


def _zigzag(modes):
    """The order up, down, down, up, in which each site can hop to both its neighbours."""
    return [mode ^ (mode // 2 % 2) for mode in range(modes)]


def fermionic_swaps(problem, steps):
    """The Hubbard chain on a line. Swapping each site's two modes brings up the other hops."""
    line, circuit = _zigzag(problem.qubits), QuantumCircuit(problem.qubits)
    for layer, start, end in _strang(("hops", "sites", "other hops"), problem.times[-1], steps):
        if layer == "sites":
            for pair in zip(line[::2], line[1::2], strict=True):
                circuit.cp(-INTERACTION * (end - start), *pair)
                circuit.iswap(*pair)
                circuit.sdg(pair)
        else:
            for pair in zip(line[1:-1:2], line[2::2], strict=True):
                circuit.append(XXPlusYYGate(2 * HOPPING * (end - start)), pair)
    return Script([_experiment(problem, circuit)], (line,))


def ffsim_gates(problem, steps):
    """The Hubbard chain in Givens rotations and number-number gates.

    ffsim's split-operator gate applies all the hopping exactly, which takes far more gates.
    """
    modes, sites = problem.qubits, problem.qubits // 2
    ups_then_downs = [*range(0, modes, 2), *range(1, modes, 2)]

    def gate(layer, time):
        if layer == "sites":
            matrices = None, INTERACTION * np.eye(sites), None
            return ffsim.qiskit.DiagCoulombEvolutionJW(sites, matrices, time)
        bonds = [(site, site + 1) for site in range(layer == "odd", sites - 1, 2)]
        angles, phases = np.full(len(bonds), HOPPING * time), np.full(len(bonds), math.pi / 2)
        return ffsim.qiskit.GivensAnsatzOpJW(
            ffsim.GivensAnsatzOp(sites, bonds, angles, phases, None)
        )

    circuits = []
    for order in itertools.permutations(("sites", "even", "odd")):
        circuit = QuantumCircuit(modes)
        for layer, start, end in _strang(order, problem.times[-1], steps):
            circuit.append(gate(layer, end - start), ups_then_downs)
        circuits.append(_experiment(problem, ffsim.qiskit.PRE_INIT.run(circuit).decompose()))
    return Script(circuits, (_zigzag(modes), range(modes)))


def _path(edges, length):
    """A line of qubits on the chip, by a depth-first search."""
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list([tuple(edge) for edge in edges])

    def free(qubit, path):
        return sorted(set(graph.neighbors(qubit)) - set(path))

    # Staying near the start keeps the path along the rim, so that it cuts off few qubits.
    start = min(graph.node_indices(), key=graph.degree)
    distances = rustworkx.distance_matrix(graph)[start]
    paths = [[start]]
    while len(path := paths.pop()) < length:
        onward = sorted(free(path[-1], path), key=lambda qubit: -distances[qubit])
        paths += [[*path, qubit] for qubit in onward]
    return path


def by_qiskit(script, edges, gateset):
    """The best circuit and its result at level 3. Only it gets further layouts and seeds."""

    def compiled(circuit, line, seed):
        layout = None
        if edges and line:
            places = dict(zip(line, _path(edges, len(line)), strict=True))
            layout = [places[qubit] for qubit in range(len(line))]
        return circuit, transpile(
            circuit,
            basis_gates=[gateset, "rx", "ry", "rz"],
            coupling_map=edges and [*edges, *(edge[::-1] for edge in edges)],
            initial_layout=layout,
            # If the script's own lines need swaps, a search for a perfect layout only wastes time.
            layout_method="sabre" if script.lines and not line else None,
            optimization_level=3,
            seed_transpiler=seed,
        )

    def best(pairs):
        return min(pairs, key=lambda pair: cost(pair[1]))

    # Without a line, Qiskit finds its own layout.
    first, *others = itertools.product([*script.lines, None], range(SEEDS))
    circuit, result = leader = best(compiled(circuit, *first) for circuit in script.circuits)
    if not edges or result.layout.routing_permutation() == list(range(result.num_qubits)):
        return leader  # It has no swaps for another layout or seed to save.
    return best([leader, *(compiled(circuit, *other) for other in others)])


def by_pytket(circuit, layout, edges, gateset):
    """Optimise, route from Qiskit's layout, and merge blocks. The result is a Qiskit circuit."""
    gates = _gates(circuit)
    unitary = [(g.name, q, float(g.params[0]) if g.params else None) for g, q in gates]
    work = pytket_circuit([gate for gate in unitary if gate[0] != "measure"], circuit.num_qubits)
    if work.n_2qb_gates() <= PEEPHOLE_GATES:
        passes.FullPeepholeOptimise(allow_swaps=False, target_2qb_gate=OpType.TK2).apply(work)
    for name, (qubit, *_), _ in unitary:
        if name == "measure":
            work.add_bit(Bit(qubit))
            work.Measure(qubit, qubit)
    if edges:
        places = layout.initial_index_layout(filter_ancillas=True)
        work.rename_units({Qubit(qubit): Node(place) for qubit, place in enumerate(places)})
        passes.RoutingPass(Architecture(edges)).apply(work)
        passes.DelayMeasures().apply(work)
        passes.AutoRebase({OpType.CX, OpType.TK1}).apply(work)
        passes.KAKDecomposition(allow_swaps=False).apply(work)
    native = {"cz": OpType.CZ, "rzz": OpType.ZZPhase}[gateset]
    passes.AutoRebase({native, OpType.Rx, OpType.Rz}).apply(work)
    result = QuantumCircuit(1 + max(q.index[0] for q in work.qubits), circuit.num_clbits)
    for command in work:
        name = gateset if command.op.type == native else command.op.type.name.lower()
        angles = [math.pi * half_turns for half_turns in command.op.params]
        getattr(result, name)(*angles, *(unit.index[0] for unit in command.args))
    return result
