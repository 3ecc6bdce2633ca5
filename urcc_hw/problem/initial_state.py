"""The initial state: a product state, and the rotations of any preparation circuit after it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from urcc_hw.core.errors import InputError, located, require_integer, require_known_keys, shown
from urcc_hw.core.text_files import plain_symbols
from urcc_hw.problem.expressions import comes_from
from urcc_hw.problem.preparation import circuit_rotations, tidied
from urcc_hw.problem.qasm_gates import Rotation
from urcc_hw.problem.qasm_reading import read_qasm

MAX_QUBITS = 10_000
STATE_LETTERS = "01+-rl"


def _prepared(
    given: Any, order: Sequence[Any] | None, count: int | None
) -> tuple[int, tuple[Rotation, ...]]:
    if isinstance(given, Mapping):
        require_known_keys(given, ["file", "repeat"])
        if not isinstance(given.get("file"), str | Path) or "repeat" in given:
            raise InputError('it has no file; write { file = "preparation.qasm" }')
        size, rotations = read_qasm(Path(given["file"]), MAX_QUBITS)
        return size, tidied(rotations)
    import cirq

    count = count or 1 + max((getattr(qubit, "x", 0) for qubit in given.all_qubits()), default=0)
    return count, circuit_rotations(given, order or cirq.LineQubit.range(min(count, MAX_QUBITS)))


def read_initial_state(
    given: Any, qubits: Any, order: Sequence[Any] | None
) -> tuple[str, tuple[Rotation, ...]]:
    count = None if qubits is None else require_integer("qubits", qubits, 1, MAX_QUBITS)
    rotations: tuple[Rotation, ...] = ()
    if isinstance(given, Mapping) and given.keys() == {"repeat"}:
        if not count or not isinstance(given["repeat"], str) or not given["repeat"]:
            raise InputError('initial_state: write { repeat = "01" }, and give qubits or a lattice')
        given = (
            (given["repeat"] * count)[:count] if len(given["repeat"]) <= count else given["repeat"]
        )
    if isinstance(given, Mapping) or (comes_from("cirq", given) and hasattr(given, "all_qubits")):
        with located("initial_state"):
            size, rotations = _prepared(given, order, count)
        given = "0" * require_integer("qubits", size, 1, MAX_QUBITS)
    if not isinstance(given, str):
        raise InputError(
            f'initial_state is {shown(given)}; give it in quotes, like "101", or a circuit as '
            'Cirq\'s or as { file = "preparation.qasm" }'
        )
    state = plain_symbols(given).strip().lower()
    for qubit, letter in enumerate(state):
        if letter not in STATE_LETTERS:
            raise InputError(
                f"initial_state has {shown(letter)} for qubit {qubit}; use one of "
                f"{' '.join(STATE_LETTERS)}"
            )
    if len(state) != (count or require_integer("qubits", len(state), 1, MAX_QUBITS)):
        raise InputError(
            f"initial_state is for {len(state)} qubits, and the problem has {count}; "
            'make them agree, or write a pattern as { repeat = "01" }'
        )
    return state, rotations
