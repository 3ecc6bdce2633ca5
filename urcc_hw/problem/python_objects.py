"""Cirq operators and SymPy expressions, turned into this package's own forms."""

from collections.abc import Sequence
from typing import Any

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.pauli import LETTERS, Pauli, PauliSum

_INFIX = {
    "Add": "+",
    "Mul": "*",
    "Pow": "**",
    "And": "&",
    "Or": "|",
    "StrictLessThan": "<",
    "LessThan": "<=",
    "StrictGreaterThan": ">",
    "GreaterThan": ">=",
    "ExprCondPair": ",",
}
_NOT_HERMITIAN = "is not real, so the operator is not Hermitian; remove the imaginary part"


def comes_from(library: str, value: object) -> bool:
    """Whether `value` is one of a library's objects, found out without importing the library."""
    return any(kind.__module__.partition(".")[0] == library for kind in type(value).__mro__)


def sympy_formula(expression: Any) -> str:
    """The formula text of an expression. The parser's whitelist then judges it."""
    kind = type(expression).__name__
    if kind == "BooleanTrue":
        return "True"
    if expression.is_Symbol:
        return str(expression.name)
    if not expression.args:
        if not getattr(expression, "is_real", False):
            raise InputError(f"{shown(expression)} {_NOT_HERMITIAN}")
        return f"({float(expression)!r})"
    parts = [sympy_formula(part) for part in expression.args]
    if kind in _INFIX:
        return "(" + f" {_INFIX[kind]} ".join(parts) + ")"
    return f"{kind}({', '.join(parts)})"


def _qubit_index(qubit: Any, qubits: int, order: Sequence[Any] | None) -> int:
    import cirq

    if order is not None and qubit in order:
        return order.index(qubit)
    if order is None and isinstance(qubit, cirq.LineQubit) and 0 <= qubit.x < qubits:
        return int(qubit.x)
    raise InputError(
        f"{shown(qubit)} is not one of the {qubits} qubits; use cirq.LineQubit.range({qubits}), "
        "or list your own in order as qubits=[...]"
    )


def cirq_sums(operator: Any, qubits: int, order: Sequence[Any] | None) -> dict[str, PauliSum]:
    """A Cirq operator as sums, keyed by the formula that multiplies each; "1" for plain numbers."""
    import cirq

    if not isinstance(operator, cirq.PauliSum | cirq.PauliString):
        raise InputError(f"{shown(operator)} is not a Pauli sum; give a cirq.PauliSum")
    terms: dict[str, list[tuple[Pauli, complex]]] = {}
    for string in operator if isinstance(operator, cirq.PauliSum) else [operator]:
        pauli = Pauli.on(
            (_qubit_index(qubit, qubits, order), LETTERS.index(str(gate)))
            for qubit, gate in string.items()
        )
        size, formula = string.coefficient, "1"
        if cirq.is_parameterized(size) and size.free_symbols:
            size, varying = size.as_independent(*size.free_symbols, as_Add=False)
            formula = sympy_formula(varying)
        terms.setdefault(formula, []).append((pauli, complex(size)))
    return {formula: _real_sum(listed) for formula, listed in terms.items()} or {"1": PauliSum({})}


def _real_sum(terms: list[tuple[Pauli, complex]]) -> PauliSum:
    largest = max(abs(size) for _, size in terms)
    for pauli, size in terms:
        if not abs(size) < float("inf"):
            raise InputError(f"the coefficient of {pauli.label} is {size}; give a finite number")
        if abs(size.imag) > 1e-12 * largest:
            raise InputError(f"the coefficient {size} of {pauli.label} {_NOT_HERMITIAN}")
    return PauliSum.of((pauli, size.real) for pauli, size in terms)
