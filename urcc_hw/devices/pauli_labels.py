"""The terms of a noise model as users write them: Paulis' labels, their qubits and their rates."""

import numbers
import sys
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError, require_integer, shown

_LARGEST_LABEL = 10**6
LETTERS = "IXZY"  # in the order of `core.pauli`
PAIR_LABELS = [first + second for second in LETTERS for first in LETTERS]
# These are G P G^dagger, up to a sign, for XI, ZI, IX and IZ. Each gate is its own inverse.
_IMAGES = {"cz": "XZ ZI ZX IZ", "cx": "XX ZI IX ZZ", "ecr": "YX ZI IX ZY"}
MODEL_GATES = tuple(_IMAGES)


def conjugated_pairs(gate: str) -> np.ndarray:
    """Return for each pair of Paulis before a gate the pair that it becomes after it."""
    images = np.array([PAIR_LABELS.index(label) for label in _IMAGES[gate].split()])
    return np.bitwise_xor.reduce(images * (np.arange(16)[:, None] >> np.arange(4) & 1), axis=1)


def require_list(name: str, value: Any) -> list[Any]:
    if not isinstance(value, list | tuple | range | np.ndarray):
        raise InputError(f"{name} is {shown(value)}; give a list")
    return list(value)


def require_qubits(value: Any, count: int | None = None) -> tuple[int, ...]:
    """Return the labels of some distinct qubits, which must be `count` if that is given."""
    listed = require_list("the list of qubits", value)
    qubits = tuple(require_integer("a qubit", each, 0, _LARGEST_LABEL) for each in listed)
    if len(set(qubits)) < len(qubits) or count not in (None, len(qubits)):
        raise InputError(
            f"the qubits are {shown(list(qubits))}; give {count or 'only'} different one(s)"
        )
    return qubits


def require_rate(value: Any, any_size: bool = False) -> float:
    """Return a rate. It may be negative, as a learned one can be."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not abs(value) < (sys.float_info.max if any_size else 1):
        raise InputError(
            f"the rate is {shown(value)}; give a number between -1 and 1, such as 0.003 for 0.3%"
        )
    return float(value)
