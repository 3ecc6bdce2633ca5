"""Operators of Cirq, OpenFermion, Qiskit and PennyLane, and lists and dicts of terms."""

import logging
import numbers
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Any

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.pauli import PauliSum
from urcc_hw.problem.expressions import comes_from, sympy_formula
from urcc_hw.problem.operators.algebra import Value, as_operator, on_site
from urcc_hw.problem.operators.budget import Budget
from urcc_hw.problem.operators.terms import Labelling, Term, coefficient_value, hermitian_sum

LIBRARIES = ("cirq", "openfermion", "qiskit", "pennylane")
_LABEL_KEYS = ("label", "pauli", "term", "string")
_COEFFICIENT_KEYS = ("coefficient", "coeff", "coef", "weight", "value")


def is_operator(value: Any) -> bool:
    return any(comes_from(library, value) for library in LIBRARIES)


def count_listed(terms: Any) -> int:
    """Return how many Pauli terms a list or an operator has, or 0 if only reading it tells."""
    kind = type(terms).__name__
    if kind == "QubitOperator":
        return len(terms.terms)
    sized = isinstance(terms, Mapping | list) or kind in ("PauliSum", "SparsePauliOp")
    return len(terms) if sized and isinstance(terms, Sized) else 0


def _number(value: Any) -> complex:
    try:
        if isinstance(value, Mapping) and value.keys() <= {"real", "imag"}:
            return complex(value["real"], value.get("imag", 0))
        if isinstance(value, list) and len(value) == 2:
            return complex(*value)
        if isinstance(value, str) and ("(" not in value or "j" in value):
            return coefficient_value(value)
        if not isinstance(value, bool) and (
            isinstance(value, numbers.Number | float) or hasattr(value, "__float__")
        ):
            return complex(value)
    except (TypeError, ValueError, KeyError, OverflowError):
        pass
    raise InputError(f"the coefficient {shown(value)} is not a number; give a plain one")


def listed_terms(content: Any, labelling: Labelling) -> Iterator[Term]:
    """Yield the terms of a dict from label to coefficient, or of a list of pairs or of dicts."""
    if isinstance(content, Mapping) and len(content) == 1:
        if "paulis" in content and not labelling.order_given:
            logging.getLogger(__name__).warning(
                'labels are read with qubit 0 first; if Qiskit saved these, add order = "qiskit"'
            )
        content = content.get("terms", content.get("paulis", content))
    entries = content.items() if isinstance(content, Mapping) else content
    for number, entry in enumerate(entries if hasattr(entries, "__iter__") else [entries], 1):
        with located(f"term {number}"):
            pair = entry
            if isinstance(entry, Mapping):
                pair = [entry[key] for key in (*_LABEL_KEYS, *_COEFFICIENT_KEYS) if key in entry]
                for key in entry.keys() - {*_LABEL_KEYS, *_COEFFICIENT_KEYS, "index", "id"}:
                    if not isinstance(entry[key], str):
                        raise InputError(f"its {shown(key)} would be ignored; remove it")
            if not isinstance(pair, list | tuple) or len(pair) != 2 or str not in map(type, pair):
                raise InputError(f'{shown(entry)} is not a term; write it like ["XZ", 0.5]')
            label, coefficient = pair if isinstance(pair[0], str) else pair[::-1]
            if isinstance(entry, tuple) and not isinstance(content, Mapping):
                labelling.require_order(label)
            yield labelling.read(label), _number(coefficient)


def _index(qubit: Any, labelling: Labelling, order: Sequence[Any] | None) -> int:
    if order is not None and qubit in order:
        return order.index(qubit)
    index = qubit.x if type(qubit).__name__ == "LineQubit" else qubit
    if order is None and isinstance(index, numbers.Integral) and 0 <= int(index) < labelling.size:
        return int(index)
    raise InputError(
        f"{shown(qubit)} is not one of the {labelling.size} qubits; number them from 0, or list "
        "your own in order as qubits=[...]"
    )


def _factored(operator: Any, labelling: Labelling) -> Iterator[tuple[Any, Any]]:
    """Yield each term's (qubit, letter) pairs, and its coefficient."""
    kind = type(operator).__name__
    if comes_from("cirq", operator) and (kind == "PauliSum" or hasattr(operator, "items")):
        for string in operator if kind == "PauliSum" else [operator]:
            yield string.items(), string.coefficient
    elif kind == "QubitOperator":
        yield from operator.terms.items()
    elif kind == "SparsePauliOp":
        if operator.num_qubits != labelling.size:
            raise InputError(
                f"the operator has {operator.num_qubits} qubits, not {labelling.size}; resize it"
            )
        for letters, qubits, coefficient in operator.to_sparse_list():
            yield zip(qubits, letters, strict=True), coefficient
    elif comes_from("pennylane", operator) and getattr(operator, "pauli_rep", None) is not None:
        for word, coefficient in operator.pauli_rep.items():
            yield word.items(), coefficient
    else:
        raise InputError(
            f"{shown(operator)} is not a Pauli sum; give a cirq.PauliSum, a Qubit- or "
            "FermionOperator, a SparsePauliOp or a PennyLane sum of Paulis"
        )


def _from_fermions(operator: Any, labelling: Labelling) -> Iterator[Term]:
    budget = labelling.budget or Budget()
    for modes, coefficient in operator.terms.items():
        product: Value = _number(coefficient)
        for mode, raised in modes:
            labelling.require_qubit(mode, "c")
            product = budget.times(product, on_site("cdag" if raised else "c", mode))
        yield from as_operator(product).items()


def operator_sums(
    operator: Any, labelling: Labelling, order: Sequence[Any] | None
) -> dict[str, PauliSum]:
    """Return sums keyed by the formula that multiplies each, which is "1" for plain numbers."""
    if type(operator).__name__ == "FermionOperator":
        return {"1": hermitian_sum(_from_fermions(operator, labelling))}
    named = comes_from("cirq", operator) or comes_from("pennylane", operator)
    terms: dict[str, list[Term]] = {}
    for factors, coefficient in _factored(operator, labelling):
        pauli = labelling.string(
            (_index(q, labelling, order if named else None), str(p)) for q, p in factors
        )
        constant, formula = coefficient, "1"
        if comes_from("sympy", constant) and constant.free_symbols:
            constant, varying = constant.as_independent(*constant.free_symbols, as_Add=False)
            formula = sympy_formula(varying, labelling.names)
        terms.setdefault(formula, []).append((pauli, _number(constant)))
    return {formula: hermitian_sum(listed) for formula, listed in terms.items()} or {
        "1": PauliSum({})
    }
