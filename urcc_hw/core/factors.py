"""The signed factors that random choices put on a circuit's weight, and where each arose.

A circuit's weight is a positive constant of its cell times the product of its factors.
"""

import numpy as np

# An EVENT's `place` counts the rotations of the draw before it, and it has no one `qubit`.
# A WORD's counts the two-qubit gates of the circuit before it, as they are before any folding.
EVENT, WORD = range(2)
FACTOR = np.dtype(
    [("circuit", "i4"), ("source", "i1"), ("qubit", "i2"), ("place", "i4"), ("value", "f8")]
)


def located_factors(
    source: int,
    circuits: np.ndarray,
    places: np.ndarray,
    values: np.ndarray | float,
    qubits: np.ndarray | int = -1,
) -> np.ndarray:
    factors = np.zeros(len(circuits), FACTOR)
    factors["circuit"], factors["source"], factors["qubit"] = circuits, source, qubits
    factors["place"], factors["value"] = places, values
    return factors


def factor_products(factors: np.ndarray, circuits: int) -> np.ndarray:
    """Multiply out the factors of each of so many circuits."""
    products = np.ones(circuits)
    np.multiply.at(products, factors["circuit"], factors["value"])
    return products
