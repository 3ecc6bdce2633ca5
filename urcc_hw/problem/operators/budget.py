"""The limit on all the observables together, and the like one on the Hamiltonian's blocks."""

from dataclasses import dataclass

from urcc_hw.core.errors import InputError
from urcc_hw.problem.operators.algebra import Value, as_operator, times

MAX_TOTAL_TERMS = 1_000_000
MAX_MULTIPLICATIONS = 5_000_000
# Small products cost no more than reading their text does, and a molecule has millions of them.
_FREE_PAIRS = 16


@dataclass
class Budget:
    """The terms that some operators have so far, and the multiplications that made them."""

    operators: str = "the operators"
    terms: int = 0
    multiplications: int = 0

    def spend(self, *, terms: int = 0, multiplications: int = 0) -> None:
        """Add to the totals, and refuse if either is past its limit."""
        self.terms += terms
        self.multiplications += multiplications
        if self.terms > MAX_TOTAL_TERMS:
            excess = f"have over {MAX_TOTAL_TERMS:,} terms"
        elif self.multiplications > MAX_MULTIPLICATIONS:
            excess = f"take over {MAX_MULTIPLICATIONS:,} multiplications to expand"
        else:
            return
        raise InputError(
            f"with this one, {self.operators} {excess} in all; use lower powers, fewer sites or "
            "fewer of them in one problem"
        )

    def spend_on_product(self, pairs: int, repeats: int = 1) -> None:
        if pairs > _FREE_PAIRS:
            self.spend(multiplications=pairs * repeats)

    def times(self, left: Value, right: Value) -> Value:
        """Return a product, once it is paid for."""
        self.spend_on_product(len(as_operator(left)) * len(as_operator(right)))
        return times(left, right)
