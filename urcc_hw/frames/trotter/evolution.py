"""An evolution whose events are drawn from the residual of a product formula."""

import functools
from collections.abc import Mapping, Sequence
from itertools import chain, pairwise

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.core.sparse_strings import sparse_strings
from urcc_hw.frames.trotter.drawing import FixedRotations, place_events
from urcc_hw.frames.trotter.expansion import NO_ANGLE
from urcc_hw.frames.trotter.formulas import FormulaPath, ProductFormula
from urcc_hw.frames.trotter.patching import residual_patches
from urcc_hw.frames.trotter.residual import build_residual
from urcc_hw.frames.trotter.rotating import field_angles
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.components import Component
from urcc_hw.sampling.draws import DRAWN, ROTATION, Draws
from urcc_hw.sampling.events import EventProcess, draw_bare_events
from urcc_hw.sampling.evolution import Drawer, Evolution
from urcc_hw.sampling.layer_numbers import layer_numbers
from urcc_hw.sampling.patches import PatchTable
from urcc_hw.sampling.stratified import Outlines

# A Lambda this small beside that of H is only rounding.
_NO_STRENGTH = 1e-11
_SAMPLED_EVENTS = 128
# Rotations about the events whose strings were set aside. So many take some gigabytes to compile.
_MOST_SURROUNDING = 1_000_000


def _rotations(rows: np.ndarray, angles: np.ndarray) -> np.ndarray:
    rotations = np.zeros(len(rows), ROTATION)
    rotations["pauli"], rotations["angle"] = rows, angles
    rotations["branch"], rotations["time"] = UNCONTROLLED, np.nan
    return rotations[np.abs(angles) > NO_ANGLE]


def _merged_angles(strides: Sequence[FormulaPath]) -> list[np.ndarray]:
    """Return the angles of each stride's gates.

    A stride ends with the layer that the next begins with. With no events between, the two join.
    """
    angles = [2 * path.final_angles() for path in strides]
    for (early, late), (before, after) in zip(pairwise(strides), pairwise(angles), strict=True):
        size = sum(map(len, late.formula.layers[0]))
        if (
            len(late.formula.layers) > 1
            and late.events_at >= size
            and early.events_at <= len(before) - size
        ):
            after[:size] += before[: -size - 1 : -1]
            before[-size:] = 0
    return angles


def _fixed(
    paths: Sequence[Sequence[FormulaPath]],
    numbering: Mapping[Pauli, int],
    formula: ProductFormula,
    final_angles: np.ndarray,
) -> FixedRotations:
    """Return each time's formula, followed by its rotations about the fields."""
    colours, supports = np.zeros(len(numbering), int), [pauli.support for pauli in numbering]
    supports[: len(formula.supports)], fields = formula.supports, formula.hamiltonian.h0
    for number, colour in enumerate([fields, *chain.from_iterable(formula.layers)]):
        colours[[numbering[pauli] for pauli in colour]] = number
    field_rows = np.array([numbering[pauli] for pauli in fields], int)
    circuits, first, before_events = [], [0], []
    for strides, field_angles_at_end in zip(paths, final_angles, strict=True):
        parts, stride_ends, size = [], set(), 0
        for path, angles in zip(strides, _merged_angles(strides), strict=True):
            terms, at = path.gates.terms, path.events_at
            parts += [_rotations(terms[:at], angles[:at]), _rotations(terms[at:], angles[at:])]
            before_events.append(first[-1] + size + len(parts[-2]))
            size += len(parts[-2]) + len(parts[-1])
            stride_ends.add(size)
        circuit = np.concatenate([*parts, _rotations(field_rows, field_angles_at_end)])
        circuit["layer"] = layer_numbers(circuit["pauli"], colours, supports, stride_ends)
        circuits.append(circuit)
        first.append(first[-1] + len(circuit))
    return FixedRotations(np.concatenate(circuits), np.array(first), np.array(before_events, int))


def _with_distinct_strings(draws: Draws) -> Draws:
    """Give equal strings one row, since the compiler merges rotations by their rows."""
    keys = draws.paulis.reshape(len(draws.paulis), -1)
    keys = keys.view(f"V{keys.strides[0]}").ravel().tolist()
    rows = dict(zip(keys[::-1], range(len(keys) - 1, -1, -1), strict=True))
    first = np.fromiter(map(rows.__getitem__, keys), np.int32, len(keys))
    draws.rotations["pauli"] = first[draws.rotations["pauli"]]
    return draws


class FormulaEvolution(Evolution):
    def __init__(
        self,
        problem: Problem,
        components: Sequence[Component],
        formula: ProductFormula,
        paths: Sequence[Sequence[FormulaPath]],
        cutoff: float,
    ) -> None:
        hamiltonian, fields = formula.hamiltonian, formula.hamiltonian.h0
        given = (pauli for component in components for pauli in component.terms.terms)
        super().__init__(problem, components, [*hamiltonian.numbering, *given])
        self._formula_terms = len(hamiltonian.numbering)
        self.residual = residual = build_residual(paths, cutoff, hamiltonian.leftover)
        floor = _NO_STRENGTH * sum(hamiltonian.strengths.values())
        ends = zip(residual.first_piece[1:], paths, strict=True)
        strengths = (float(residual.reached[end - 1]) if strides else 0.0 for end, strides in ends)
        self.strengths = [strength if strength > floor else 0.0 for strength in strengths]
        self.steps = [sum(path.stride.steps for path in strides) for strides in paths]
        angles = field_angles(components, fields, self.times)
        self.fixed = _fixed(paths, self.numbering, formula, angles)

    @functools.cached_property
    def patches(self) -> PatchTable:
        strings = sparse_strings(self.numbering)
        return residual_patches(
            self.residual, self.fixed, strings, self._formula_terms, self.qubits
        )

    @functools.cached_property
    def _surrounding(self) -> np.ndarray:
        """Return for each time about how many gates surround an event, from a sample of events."""
        points, found = np.flatnonzero(self.strengths), np.zeros(len(self.times))
        if self.residual.pending.any() or len(self.residual.leftover.terms):
            sample = np.zeros(_SAMPLED_EVENTS, ROTATION)
            sample["time"] = (np.arange(_SAMPLED_EVENTS) + 0.5) / _SAMPLED_EVENTS
            events = Draws(self.paulis, np.array([0, len(sample)]), sample, np.ones(1))
            for point in points[:, None]:
                drawn = place_events(events, self.residual, self.fixed, 0, point, point).rotations
                found[point] = np.sum(drawn["layer"] == DRAWN) / _SAMPLED_EVENTS - 1
        return found

    def length(self, point: int, events: float) -> float:
        start, stop = self.fixed.first_rotation[point : point + 2].tolist()
        surrounding = events * float(self._surrounding[point]) if events else 0.0
        if surrounding > _MOST_SURROUNDING:
            raise InputError(
                f"the residual of these Trotter steps is so large that a circuit would have "
                f"{surrounding:.1e} rotations; use more --steps, or another --frame"
            )
        return super().length(point, events + surrounding + stop - start)

    def drawer(self, process: EventProcess) -> Drawer:
        return functools.partial(self._draw, process)

    def _draw(
        self,
        process: EventProcess,
        outlines: Outlines,
        seed: int,
        circuits: np.ndarray,
        points: np.ndarray,
    ) -> Draws:
        events = Draws(self.paulis, *draw_bare_events(process, outlines, seed, circuits, points))
        draws = place_events(events, self.residual, self.fixed, seed, circuits, points)
        return _with_distinct_strings(draws)
