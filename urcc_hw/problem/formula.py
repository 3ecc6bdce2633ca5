"""Coefficients that are given as formulas."""

import math
from dataclasses import dataclass, field

import numpy as np

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.problem.curve import Curve
from urcc_hw.problem.fitting import fit_formula
from urcc_hw.problem.formula_syntax import Parameters, parse_formula
from urcc_hw.problem.formula_tree import Node
from urcc_hw.problem.functions import PRIMITIVES, Range


def _values(node: Node, times: np.ndarray) -> np.ndarray:
    if node.operation == "t":
        return times
    if node.operation == "number":
        return np.full(times.shape, float(node.value))
    return PRIMITIVES[node.operation].value(*(_values(part, times) for part in node.arguments))


def _range(node: Node, starts: np.ndarray, ends: np.ndarray) -> Range:
    if not node.arguments:
        return Range(_values(node, starts), _values(node, ends), np.ones(starts.shape, bool))
    parts = (_range(part, starts, ends) for part in node.arguments)
    low, high, tame = PRIMITIVES[node.operation].range(*parts)
    return Range(low, high, tame | (low == high))


@dataclass(frozen=True)
class Formula:
    """A real function of the time `t`."""

    text: str
    tree: Node = field(repr=False)

    @classmethod
    def parse(cls, text: str, parameters: Parameters) -> "Formula":
        with located(f"formula {shown(text)}"):
            return cls(text, parse_formula(text, parameters, timed=True))

    def __call__(self, times: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return _values(self.tree, np.asarray(times, float))

    def enclose(self, starts: np.ndarray, ends: np.ndarray) -> Range:
        with np.errstate(all="ignore"):
            return _range(self.tree, starts, ends)

    def curve(self, end: float, scale: float) -> Curve:
        with located(f"formula {shown(self.text)}"):
            return fit_formula(self, self.enclose, end, scale, self.tree.size)

    def to_json(self) -> str:
        return self.text


def constant_value(text: str, parameters: Parameters) -> float:
    """Return the value of a formula that has no `t` in it."""
    with located(f"formula {shown(text)}"), np.errstate(all="ignore"):
        value = float(_values(parse_formula(text, parameters, timed=False), np.zeros(1))[0])
        if not math.isfinite(value):
            raise InputError("it has no finite real value; check its divisions, roots and powers")
    return value
