"""A problem's numbers: its parameters and its times."""

import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, cast

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.problem.expressions import comes_from, sympy_formula
from urcc_hw.problem.formula import constant_value
from urcc_hw.problem.formula_syntax import NAME, Parameters

MAX_TIMES = 10_000
MAX_NORM = 1e100


def formula_text(value: Any, parameters: Collection[str]) -> str:
    if isinstance(value, str):
        return value
    if comes_from("sympy", value):
        return sympy_formula(value, parameters)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if not abs(cast(float, value)) < MAX_NORM:
            raise InputError(f"{shown(value)} is not a finite number of a usable size; rescale it")
        return repr(float(value))
    raise InputError(f"{shown(value)} cannot be used; give a real number or a formula in quotes")


def number_of(value: Any, parameters: Parameters) -> float:
    return constant_value(formula_text(value, parameters), parameters)


def as_list(value: Any) -> list[Any]:
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    return [value] if single or getattr(value, "ndim", 1) == 0 else list(value)


def require_table(value: Any, example: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{shown(value)} is not a table; give entries like {example}")
    return value


def read_parameters(given: Any) -> Parameters:
    """Return the parameters, each a number or a tuple of numbers.

    A parameter that is a formula may use the numbers before it.
    """
    parameters: dict[str, float | tuple[float, ...]] = {}
    for key, value in require_table(given, "J = 0.5").items():
        name = str(key)
        with located(shown(name)):
            if name == "t" or not re.fullmatch(NAME, name):
                raise InputError("not a free name; use letters, digits and '_', and not 't'")
            if isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:
                parameters[name] = tuple(number_of(entry, parameters) for entry in value)
            else:
                parameters[name] = number_of(value, parameters)
    return parameters


def read_times(given: Any, parameters: Parameters) -> tuple[float, ...]:
    listed = as_list(given)
    if not 1 <= len(listed) <= MAX_TIMES:
        raise InputError(f"there are {len(listed)} times; give from 1 to {MAX_TIMES:,}")
    times = tuple(number_of(time, parameters) + 0.0 for time in listed)
    if min(times) < 0:
        raise InputError(f"{min(times):g} is negative; evolution runs forward from t = 0")
    if len(set(times)) < len(times):
        raise InputError("a time is listed twice, and would be paid for twice; remove one")
    if 0 < max(times) < 1 / MAX_NORM or max(times) > MAX_NORM:
        raise InputError(f"{max(times):g} is too extreme to compute with; change the units")
    return times
