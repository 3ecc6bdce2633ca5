"""Sums and products of operators, with complex coefficients, and the operators on one site."""

from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import Pauli, X, Y, Z

MAX_TERMS = 300_000
_HERMITIAN_WITHIN = 1e-12  # relative to the largest coefficient
Operator = dict[Pauli, complex]
Value = complex | Operator

# Each is a sum of these axes of one qubit. State 1 is the occupied one, and has Z = -1.
_ANNIHILATION, _CREATION = {X: 0.5, Y: 0.5j}, {X: 0.5, Y: -0.5j}
ON_A_SITE: dict[str, dict[int, complex]] = {
    "I": {0: 1},
    "X": {X: 1},
    "Y": {Y: 1},
    "Z": {Z: 1},
    "Sp": _ANNIHILATION,
    "Sm": _CREATION,
    "n": {0: 0.5, Z: -0.5},
    "a": _ANNIHILATION,
    "adag": _CREATION,
    "c": _ANNIHILATION,
    "cdag": _CREATION,
}


def on_site(name: str, qubit: int) -> Operator:
    """Return a named operator on one qubit. A fermion's has a Z on every earlier qubit."""
    before = (1 << qubit) - 1 if name in ("c", "cdag") else 0
    strings = (
        (Pauli.on([(qubit, axis)]), coefficient) for axis, coefficient in ON_A_SITE[name].items()
    )
    return {Pauli(pauli.x, pauli.z | before): coefficient for pauli, coefficient in strings}


def as_operator(value: Value) -> Operator:
    return value if isinstance(value, dict) else {Pauli(): value}


def add_into(total: Operator, value: Value, factor: complex = 1) -> None:
    for pauli, coefficient in as_operator(value).items():
        total[pauli] = total.get(pauli, 0) + factor * coefficient
    if len(total) > MAX_TERMS:
        raise InputError(f"there are over {MAX_TERMS:,} terms; drop the smallest")


def times(left: Value, right: Value) -> Value:
    if not isinstance(left, dict) and not isinstance(right, dict):
        return left * right
    left, right, product = as_operator(left), as_operator(right), Operator()
    if len(left) * len(right) > MAX_TERMS:
        raise InputError(f"a product has over {MAX_TERMS:,} terms; simplify it")
    for one, coefficient in left.items():
        for other, factor in right.items():
            pauli, power = one.times(other)
            product[pauli] = product.get(pauli, 0) + (1, 1j, -1, -1j)[power] * coefficient * factor
    return {pauli: coefficient for pauli, coefficient in product.items() if coefficient != 0} or {
        Pauli(): 0
    }


def adjoint(value: Value) -> Operator:
    return {pauli: coefficient.conjugate() for pauli, coefficient in as_operator(value).items()}


def is_hermitian(value: Value) -> bool:
    coefficients = as_operator(value).values()
    return max(abs(coefficient.imag) for coefficient in coefficients) <= _HERMITIAN_WITHIN * max(
        map(abs, coefficients)
    )
