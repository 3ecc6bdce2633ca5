"""The choice of passes for an optimisation level and a gate set."""

import numpy as np

from urcc_hw.compiler.cz_gateset import lower_to_cz
from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.merging import merge
from urcc_hw.compiler.paper import paper_circuits
from urcc_hw.compiler.quick import quick_circuits
from urcc_hw.sampling.draws import Draws


def compile_draws(draws: Draws, state: np.ndarray, bases: np.ndarray, level: int) -> Circuits:
    if level == 0:
        circuits = paper_circuits(draws, state, bases)
    else:
        circuits = quick_circuits(merge(draws, len(state)), state, bases)
    return lower_to_cz(circuits, len(state))
