"""The passes for each optimisation level."""

import numpy as np

from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.merging import merge
from urcc_hw.compiler.paper import paper_circuits
from urcc_hw.compiler.quick import quick_circuits
from urcc_hw.sampling.draws import Draws


def compile_draws(draws: Draws, state: np.ndarray, bases: np.ndarray, level: int) -> Circuits:
    """Circuits in rotations and controlled Paulis, which a gate set then lowers."""
    if level == 0:
        return paper_circuits(draws, state, bases)
    return quick_circuits(merge(draws, len(state)), state, bases)
