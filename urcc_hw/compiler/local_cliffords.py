"""The 24 one-qubit Clifford gates as tables, so that a gate set can defer them.

A qubit's deferred gate C says that the true state is C times the state of the gates written so
far. Number 0 is the identity.
"""

import itertools

import numpy as np

from urcc_hw.compiler.gates import CZ, add_like
from urcc_hw.core.jit import helper
from urcc_hw.core.pauli import X, Y, Z

_AXES = (X, Y, Z)
_Images = tuple[int, ...]  # the signed axis C^dagger P C, for P in _AXES


def _rotated(signed: int, about: int, quarters: int) -> int:
    """Return R P R^dagger for the signed axis P, where R rotates by some quarter turns."""
    for _ in range(quarters % 4):
        axis = abs(signed)
        if axis != about:
            forward = _AXES.index(axis) == (_AXES.index(about) + 1) % 3
            signed = (axis ^ about) * (1 if (signed > 0) == forward else -1)
    return signed


def _image(images: _Images, signed: int) -> int:
    return images[_AXES.index(abs(signed))] * (1 if signed > 0 else -1)


def _deferring(images: _Images, about: int, quarters: int) -> _Images:
    return tuple(_image(images, _rotated(axis, about, -quarters)) for axis in _AXES)


def _writing(images: _Images, about: int, quarters: int) -> _Images:
    return tuple(_rotated(image, about, quarters) for image in images)


def _tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    members: list[_Images] = [_AXES]
    image = np.zeros((24, 4), np.int8)
    deferred, written = np.zeros((24, 4, 4), np.int8), np.zeros((24, 4, 4), np.int8)
    for number in range(24):
        image[number, list(_AXES)] = members[number]
        for table, change in ((deferred, _deferring), (written, _writing)):
            for about, quarters in itertools.product(_AXES, range(4)):
                result = change(members[number], about, quarters)
                if result not in members:
                    members.append(result)
                table[number, about, quarters] = members.index(result)
    return image, deferred, written


# IMAGE[C, P] is the signed axis that a rotation about P must be written about.
# AFTER_DEFERRING[C, axis, quarters] is C, once a rotation by quarter turns has joined it.
# AFTER_WRITING[C, axis, quarters] is C, once such a rotation is written that the circuit lacked.
IMAGE, AFTER_DEFERRING, AFTER_WRITING = _tables()


@helper
def add_cz(gates: np.ndarray, size: int, deferred: np.ndarray, gate: np.void) -> int:
    """Write a controlled Pauli as a CZ, once both of its axes are plus or minus Z."""
    a, b, first, second = gate["a"], gate["b"], gate["kind"] & 3, gate["kind"] >> 2
    # A control on -Z in place of Z leaves a Pauli gate over on the other qubit.
    if IMAGE[deferred[a], first] < 0:
        deferred[b] = AFTER_DEFERRING[deferred[b], second, 2]
    if IMAGE[deferred[b], second] < 0:
        deferred[a] = AFTER_DEFERRING[deferred[a], first, 2]
    return add_like(gates, size, gate, CZ, a, b)
