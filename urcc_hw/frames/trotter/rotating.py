"""H in the interaction picture of some one-qubit terms, which keeps every term on its qubits.

A formula's error then no longer grows with those fields (after Bosse et al., arXiv:2403.08729).
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import Pauli, PauliSum, set_bits
from urcc_hw.problem.curve import Curve
from urcc_hw.problem.fitting import fit_smooth
from urcc_hw.sampling.components import Component, restricted

_MOST_ROTATING_FACTORS, _MOST_COMPONENTS = 4, 2000

_Field = tuple[tuple[int, float], ...]  # a field's coefficient in each component
_Factor = tuple[_Field, bool]  # the cosine, or if True the sine, of twice a field's integral


def _fields(components: Sequence[Component], h0: Sequence[Pauli]) -> dict[Pauli, _Field]:
    parts: dict[Pauli, list[tuple[int, float]]] = {pauli: [] for pauli in h0}
    for number, component in enumerate(components):
        for pauli in parts.keys() & component.terms.terms.keys():
            parts[pauli].append((number, component.terms.terms[pauli]))
    return {pauli: tuple(field) for pauli, field in parts.items()}


def _angle(components: Sequence[Component], field: _Field, times: np.ndarray) -> np.ndarray:
    parts = (2 * coefficient * components[row].curve.until(times) for row, coefficient in field)
    return sum(parts, 0 * times)


def field_angles(
    components: Sequence[Component], h0: Sequence[Pauli], times: Sequence[float]
) -> np.ndarray:
    """Return the angles, by [time, field], that lead back out of the interaction picture."""
    angles = [
        _angle(components, field, np.array(times)) for field in _fields(components, h0).values()
    ]
    return np.reshape(angles, (len(h0), len(times))).T


def _product(components: Sequence[Component], curve: Curve, factors: Sequence[_Factor]) -> Curve:
    def values(times: np.ndarray) -> np.ndarray:
        product = curve(times.ravel())
        for field, sine in factors:
            product *= (np.sin if sine else np.cos)(_angle(components, field, times.ravel()))
        return product.reshape(times.shape)

    involved = [curve, *(components[row].curve for field, _ in factors for row, _ in field)]
    edges = np.unique(np.concatenate([part.edges for part in involved]))
    return fit_smooth(values, edges).split_at_zeros() if factors else curve


def rotated(components: Sequence[Component], h0: Sequence[Pauli]) -> list[Component]:
    """Return exp(i int H0) (H - H0) exp(-i int H0), for fields `h0` on different qubits."""
    fields, rest = _fields(components, h0), restricted(components, set(h0), inside=False)
    on_qubit = {pauli.support: pauli for pauli in h0}
    terms: dict[tuple[int, tuple[_Factor, ...]], list[tuple[Pauli, float]]] = defaultdict(list)
    for number, component in enumerate(rest):
        for pauli, coefficient in component.terms.terms.items():
            near = (on_qubit.get(1 << qubit) for qubit in set_bits(pauli.support))
            clashing = [field for field in near if field and not field.commutes(pauli)]
            if len(clashing) > _MOST_ROTATING_FACTORS or len(terms) > _MOST_COMPONENTS:
                raise InputError("too many terms rotate with the fields; use no rotating frame")
            for sines in itertools.product((False, True), repeat=len(clashing)):
                string, power = pauli, 0
                for field in itertools.compress(clashing, sines):
                    string, gained = field.times(string)
                    power += gained + 1
                factors = tuple(sorted(zip(map(fields.__getitem__, clashing), sines, strict=True)))
                terms[number, factors].append((string, coefficient * (1 - power % 4)))
    products = [
        Component(_product(components, rest[number].curve, factors), PauliSum.of(members))
        for (number, factors), members in terms.items()
    ]
    return [component for component in products if component.strength > 0]
