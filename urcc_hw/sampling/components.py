"""H(t) as components: sets of terms whose strengths rise and fall together."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from urcc_hw.core.pauli import Pauli, PauliSum
from urcc_hw.problem.block import Block
from urcc_hw.problem.curve import Curve, combination

# Each costs a table column. Terms past the limit stay in their blocks: Lambda is then a little
# larger than it could be, and the draws are still unbiased.
MAX_COMBINED_COMPONENTS = 1000
# Parts that cancel less than this share of their strength are left in their blocks.
_LEAST_SAVING = 1e-12

_Mixture = tuple[tuple[int, float], ...]


class Component(NamedTuple):
    curve: Curve
    terms: PauliSum

    @property
    def strength(self) -> float:
        return self.curve.strength * self.terms.norm


def _shared_terms(components: Sequence[Component]) -> dict[_Mixture, PauliSum]:
    """Return the terms found in several components, keyed by their proportions in each."""
    places: dict[Pauli, list[tuple[int, float]]] = defaultdict(list)
    for index, component in enumerate(components):
        for pauli, coefficient in component.terms.terms.items():
            places[pauli].append((index, coefficient))
    shared: dict[_Mixture, dict[Pauli, float]] = defaultdict(dict)
    for pauli, found in places.items():
        if len(found) > 1:
            scale = max((coefficient for _, coefficient in found), key=abs)
            mixture = tuple(
                (index, float(f"{coefficient / scale:.13g}")) for index, coefficient in found
            )
            shared[mixture][pauli] = scale
    return {mixture: PauliSum(terms) for mixture, terms in shared.items()}


def components_of(blocks: Sequence[Block]) -> list[Component]:
    """Return a component for each block, and more for terms whose parts in several blocks cancel.

    Lambda is then the integral of the 1-norm of H(t) itself, however H was split into blocks.
    The identity is a global phase, and is left out.
    """
    plain = [Component(block.curve, block.terms.traceless) for block in blocks]
    shared = sorted(_shared_terms(plain).items(), key=lambda item: -item[1].norm)
    combined = []
    for mixture, terms in shared[:MAX_COMBINED_COMPONENTS]:
        parts = [(plain[index].curve, factor) for index, factor in mixture]
        curve = combination(parts)
        apart = sum(part.strength * abs(factor) for part, factor in parts)
        if curve.strength < (1 - _LEAST_SAVING) * apart:
            combined.append(Component(curve, terms))
    moved = {pauli for component in combined for pauli in component.terms.terms}
    kept = [
        Component(curve, PauliSum({p: c for p, c in terms.terms.items() if p not in moved}))
        for curve, terms in plain
    ]
    return [component for component in kept + combined if component.strength > 0]


def term_strengths(components: Sequence[Component]) -> dict[Pauli, float]:
    """Return each string's part of Lambda."""
    strengths: dict[Pauli, float] = {}
    for curve, terms in components:
        integral = curve.strength
        for pauli, coefficient in terms.terms.items():
            strengths[pauli] = strengths.get(pauli, 0.0) + abs(coefficient) * integral
    return strengths


def restricted(
    components: Sequence[Component], strings: set[Pauli], inside: bool
) -> list[Component]:
    """Return the components with only the terms inside the set, or only those outside it."""
    kept = [
        Component(
            curve, PauliSum({p: c for p, c in terms.terms.items() if (p in strings) == inside})
        )
        for curve, terms in components
    ]
    return [component for component in kept if component.terms.terms]
