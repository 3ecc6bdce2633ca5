"""The problem: what is simulated, and what is measured."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.pauli import Pauli, PauliSum
from urcc_hw.problem.block import Block
from urcc_hw.problem.fields import OperatorReader
from urcc_hw.problem.initial_state import read_initial_state
from urcc_hw.problem.lattices import read_lattice
from urcc_hw.problem.qasm_gates import Rotation
from urcc_hw.problem.values import read_parameters, read_times


def json_digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, separators=(",", ":")).encode()).hexdigest()


class Problem:
    """The values <psi| U(t)^dagger O U(t) |psi>, with U(t) = T exp(-i int_0^t H) and hbar = 1.

    Args:
        hamiltonian: A list of blocks, whose sum is H(t). A block is `terms`, a tuple
            `(coefficient, terms)`, or a dict with the keys of a `[[hamiltonian]]` table.
            `terms` is text such as `"X0 X1 - 0.5 Z0"`, a `cirq.PauliSum`, an OpenFermion
            operator, a Qiskit `SparsePauliOp` or a PennyLane operator. `coefficient` is a
            number, a formula in `t`, a SymPy expression in a symbol named `t`, a function f(t) or
            f(t, args), or a pulse: `{"times": [...], "values": [...], "interpolation": "linear"}`.
        observables: Each observable's name and terms, or a dict as in the problem file.
        time: A time or several, as numbers or formulas.
        initial_state: One of `0 1 + - r l` a qubit, qubit 0 first; r and l are the +Y and -Y
            states. Or what prepares it from |0...0>: a `cirq.Circuit`, or `{"file": "a.qasm"}`.
        qubits: Their number, or the Cirq qubits or PennyLane wires in order. By default, as
            many as `initial_state` has, numbered from 0.
        parameters: Values for the other names in formulas and terms; a list has one for each site.
        lattice: Such as `{"chain": 100}`, whose `sites` and `bonds` a block or an observable may
            be summed over.
        name: Names the default output folder.

    Attributes:
        times: The times, as numbers. `name` and `parameters` can be read too.

    Raises:
        InputError: If a field cannot be used.
    """

    _source = ""

    def __init__(
        self,
        *,
        hamiltonian: Any,
        observables: Mapping[str, Any],
        time: Any,
        initial_state: Any,
        qubits: int | Sequence[Any] | None = None,
        parameters: Mapping[Any, Any] | None = None,
        lattice: Mapping[str, Any] | None = None,
        name: str = "problem",
    ) -> None:
        if not isinstance(name, str) or not name.strip(". ") or set(name) & set("/\\\0"):
            raise InputError(f"the name {shown(name)} cannot name a folder; choose another")
        order = list(qubits) if isinstance(qubits, list | tuple) else None
        self.name = name
        with located("lattice"):
            graph = None if lattice is None else read_lattice(lattice)
        repeated = isinstance(initial_state, Mapping) and "repeat" in initial_state
        if graph and qubits is None and repeated:
            qubits = graph.sites
        self.initial_state, self._preparation = read_initial_state(
            initial_state, len(order) if order else qubits, order
        )
        with located("parameters"):
            named = read_parameters({} if parameters is None else parameters)
        self.parameters = {key: v for key, v in named.items() if not isinstance(v, tuple)}
        with located("time"):
            self.times = read_times(time, named)
        if graph and graph.sites != self.qubits and (qubits is None or graph.sites > self.qubits):
            raise InputError(
                f"the lattice has {graph.sites} sites, and initial_state "
                f"{self.qubits} qubits; make "
                'them agree, write a pattern as { repeat = "01" }, or give qubits for more'
            )
        reader = OperatorReader(self.qubits, order, named, graph, _end(self.times))
        self._blocks, self._observables = reader.read(hamiltonian, observables)

    @property
    def qubits(self) -> int:
        """Return the number of qubits, without the ancilla."""
        return len(self.initial_state)

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: {self.qubits} qubits, {len(self.times)} time(s), "
            f"observables {shown(list(self._observables), 200)}>"
        )


def _end(times: Sequence[float]) -> float:
    """Return where the curves end. They need some length even if only t = 0 is asked for."""
    return max(times) or 1e-30


def source_of(problem: Problem) -> str:
    """Return what names the problem on a command line, or "" if it was made in Python."""
    return problem._source


def blocks_of(problem: Problem) -> tuple[Block, ...]:
    return problem._blocks


def preparation_of(problem: Problem) -> tuple[Rotation, ...]:
    """Return the rotations that take the product state `initial_state` to the state at t = 0."""
    return problem._preparation


def observables_of(problem: Problem) -> dict[str, PauliSum]:
    return problem._observables


def problem_to_json(problem: Problem) -> dict[str, Any]:
    """Return the resolved problem, which holds no files, no Python objects and no name."""
    return {
        "qubits": problem.qubits,
        "times": list(problem.times),
        "initial_state": problem.initial_state,
        "preparation": [[pauli.label, angle] for pauli, angle in problem._preparation],
        "parameters": problem.parameters,
        "hamiltonian": [block.to_json() for block in problem._blocks],
        "observables": {name: terms.to_json() for name, terms in problem._observables.items()},
    }


def problem_from_json(data: Mapping[str, Any], name: str) -> Problem:
    problem = Problem.__new__(Problem)
    problem.name = name
    problem.initial_state = data["initial_state"]
    problem._preparation = tuple((Pauli.from_label(p), angle) for p, angle in data["preparation"])
    problem.parameters = data["parameters"]
    problem.times = tuple(data["times"])
    problem._blocks = tuple(
        Block.from_json(block, problem.parameters, _end(problem.times))
        for block in data["hamiltonian"]
    )
    problem._observables = {
        name: PauliSum.from_json(terms) for name, terms in data["observables"].items()
    }
    return problem
