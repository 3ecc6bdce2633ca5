"""An evolution whose events are drawn from the residual of a product formula."""

import functools
from collections.abc import Sequence

import numpy as np

from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.frames.trotter.drawing import Fixed, place_events
from urcc_hw.frames.trotter.formulas import Path
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.residual import build_residual
from urcc_hw.frames.trotter.rotating import field_angles
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.channels import Channel
from urcc_hw.sampling.draws import ROTATION, Draws
from urcc_hw.sampling.events import EventProcess, draw_bare_events
from urcc_hw.sampling.evolution import Drawer, Evolution

# Angles that cancel leave this much, and a Lambda this small beside that of H is only rounding.
_NO_ANGLE, _NO_STRENGTH = 1e-14, 1e-11


def _rotations(rows: np.ndarray, angles: np.ndarray) -> np.ndarray:
    rotations = np.zeros(len(rows), ROTATION)
    rotations["pauli"], rotations["angle"] = rows, angles
    rotations["branch"], rotations["time"] = UNCONTROLLED, np.nan
    return rotations[np.abs(angles) > _NO_ANGLE]


def _with_distinct_strings(draws: Draws, known: int) -> Draws:
    """Equal strings get one row, since the compiler merges rotations by their rows."""
    rows: dict[bytes, int] = {}
    keys = draws.paulis.reshape(len(draws.paulis), -1)
    keys = keys.view(f"V{keys.strides[0]}").ravel().tolist()
    first = np.array([rows.setdefault(key, row) for row, key in enumerate(keys)], np.int32)
    first[:known] = np.arange(known)
    draws.rotations["pauli"] = first[draws.rotations["pauli"]]
    return draws


class FormulaEvolution(Evolution):
    def __init__(
        self,
        problem: Problem,
        channels: Sequence[Channel],
        hamiltonian: Hamiltonian,
        paths: Sequence[Sequence[Path]],
        cutoff: float,
    ) -> None:
        own = (pauli for channel in channels for pauli in channel.terms.terms)
        super().__init__(problem, channels, [*hamiltonian.numbering, *own])
        self.residual = residual = build_residual(paths, cutoff, hamiltonian.leftover)
        floor = _NO_STRENGTH * sum(hamiltonian.strengths.values())
        ends = zip(residual.first_piece[1:], paths, strict=True)
        strengths = (float(residual.reached[end - 1]) if own else 0.0 for end, own in ends)
        self.strengths = [strength * (strength > floor) for strength in strengths]
        self.steps = [sum(path.stride.steps for path in own) for own in paths]
        fields = np.array([self.numbering[pauli] for pauli in hamiltonian.h0], int)
        parts, first, before_events, size = [], [0], [], 0
        for strides, turns in zip(
            paths, field_angles(channels, hamiltonian.h0, self.times), strict=True
        ):
            for path in strides:
                terms, angles, at = path.gates.terms, 2 * path.final_angles(), path.events_at
                parts += [_rotations(terms[:at], angles[:at]), _rotations(terms[at:], angles[at:])]
                before_events.append(size + len(parts[-2]))
                size += len(parts[-2]) + len(parts[-1])
            parts.append(_rotations(fields, turns))
            size += len(parts[-1])
            first.append(size)
        self.fixed = Fixed(np.concatenate(parts), np.array(first), np.array(before_events, int))

    def length(self, point: int, events: float) -> float:
        return super().length(point, events + np.diff(self.fixed.first_rotation)[point])

    def drawer(self, process: EventProcess) -> Drawer:
        return functools.partial(self._draw, process)

    def _draw(
        self, process: EventProcess, seed: int, circuits: np.ndarray, points: np.ndarray
    ) -> Draws:
        events = Draws(self.paulis, *draw_bare_events(process, seed, circuits, points))
        draws = place_events(events, self.residual, self.fixed, seed, circuits, points)
        return _with_distinct_strings(draws, len(self.paulis))
