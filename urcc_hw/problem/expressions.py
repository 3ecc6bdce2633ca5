"""SymPy expressions as formula text."""

import re
from collections.abc import Collection
from typing import Any

from urcc_hw.core.errors import InputError, shown
from urcc_hw.problem.formula_syntax import CONSTANTS, NAME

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
    """Return whether `value` is one of a library's objects, without importing the library."""
    return any(kind.__module__.partition(".")[0] == library for kind in type(value).__mro__)


def sympy_formula(expression: Any, parameters: Collection[str]) -> str:
    """Return the formula text of an expression, for the parser's whitelist to judge."""
    kind = type(expression).__name__
    if kind == "BooleanTrue":
        return "True"
    if expression.is_Symbol:
        name = str(expression.name)
        # In a formula's text, these would turn into a constant or an expression.
        if (name in CONSTANTS and name not in parameters) or not re.fullmatch(NAME, name):
            raise InputError(
                f"the symbol {shown(name)} has no value; give it a plain name, and define that "
                "under parameters"
            )
        return name
    if not expression.args:
        if not getattr(expression, "is_real", False):
            raise InputError(f"{shown(expression)} {_NOT_HERMITIAN}")
        return f"({float(expression)!r})"
    parts = [sympy_formula(part, parameters) for part in expression.args]
    if kind in _INFIX:
        return "(" + f" {_INFIX[kind]} ".join(parts) + ")"
    return f"{kind}({', '.join(parts)})"
