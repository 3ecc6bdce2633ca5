"""A parameter that is a list is named as one, wherever one number is needed."""

import pytest
import sympy

from urcc_hw import InputError

import harness

PULSE = {"times": [0, 9], "values": [1, 1], "interpolation": "step"}
USES = {
    "time": {"time": "T"},
    "one of the times": {"time": [1, "T/2"]},
    "another parameter": {"parameters": {"T": [1, 2], "w": "2*pi/T"}},
    "coefficient": {"hamiltonian": [("t/T", "X0")]},
    "before a bracket": {"hamiltonian": [("T(1 - t)", "X0")]},
    "SymPy": {"hamiltonian": [(sympy.Symbol("T"), "X0")]},
    "scale": {"hamiltonian": [(PULSE | {"scale": "T"}, "X0")]},
    "breakpoint": {"hamiltonian": [{"coefficient": abs, "terms": "X0", "breakpoints": ["T"]}]},
    "terms": {"hamiltonian": "T X0"},
    "observable": {"observables": {"o": "Z0 / T"}},
}


@pytest.mark.parametrize("use", USES)
def test_a_list_is_refused_with_the_way_to_sweep(use):
    with pytest.raises(InputError, match=r"T is a list.*one run for each value.*time = \["):
        harness.tiny_problem(**{"parameters": {"T": [1, 2]}, **USES[use]})


@pytest.mark.parametrize("name", ["E", "pi"])
def test_a_list_is_not_taken_for_the_constant_of_its_name(name):
    with pytest.raises(InputError, match=f"{name} is a list"):
        harness.tiny_problem(time=name, parameters={name: [1, 2]})
