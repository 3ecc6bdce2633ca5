"""A problem's Hamiltonian, ready to be drawn from."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from urcc_hw.core.pauli import Pauli, pauli_words
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.core.sparse_strings import SparseStrings
from urcc_hw.problem.model import Problem, blocks_of, preparation_of
from urcc_hw.sampling.components import Component, components_of, restricted
from urcc_hw.sampling.draws import NO_LAYER, ROTATION, Draws
from urcc_hw.sampling.drive import build_drive, term_strengths_until, total_strengths
from urcc_hw.sampling.events import EventProcess, draw_events
from urcc_hw.sampling.patches import USUAL, Patches, PatchTable, taken, window_of
from urcc_hw.sampling.segments import Segments, equal_segments
from urcc_hw.sampling.stratified import Outlines

# It takes the outlines, and then the seed, the circuits and the points of `Sampler.draw`.
Drawer = Callable[[Outlines, int, np.ndarray, np.ndarray], Draws]


class Evolution:
    """The tables from which a method draws: all of H but the `exact` strings.

    `drive` and `strengths` describe what is drawn. A frame extends this class to apply the rest.
    """

    steps: Sequence[int] = ()  # the steps to each time, if a product formula is applied
    timed = False  # whether `complete` needs the time of every event

    def __init__(
        self, problem: Problem, components: Sequence[Component] = (), exact: Sequence[Pauli] = ()
    ) -> None:
        components = components or components_of(blocks_of(problem))
        used = (pauli for component in components for pauli in component.terms.terms)
        self.numbering = {pauli: row for row, pauli in enumerate(dict.fromkeys([*exact, *used]))}
        self.terms = len(self.numbering)  # The strings of H come first.
        prepared = preparation_of(problem)
        self._preparation = np.zeros(len(prepared), ROTATION)
        self._preparation["pauli"] = [
            self.numbering.setdefault(pauli, len(self.numbering)) for pauli, _ in prepared
        ]
        self._preparation["angle"] = [angle for _, angle in prepared]
        self._preparation["branch"], self._preparation["layer"] = UNCONTROLLED, NO_LAYER
        self.times, self.qubits = problem.times, problem.qubits
        self.paulis = pauli_words(self.numbering, problem.qubits)
        self.drive = build_drive(restricted(components, set(exact), inside=False), self.numbering)
        self.strengths: list[float] = total_strengths(self.drive, np.array(self.times)).tolist()

    @cached_property
    def patches(self) -> PatchTable | None:
        """Return the events' patches among the frame's gates, or None for one weight a draw."""
        return None

    def drive_patches(
        self, touched: SparseStrings, dressed: np.ndarray, last: Patches
    ) -> PatchTable:
        """Return one window for each time, followed by the gates `last`.

        An event about string p can touch `touched[p]`, and has gates about it if `dressed[p]`.
        """
        strengths = [term_strengths_until(self.drive, self.terms, time) for time in self.times]
        drawn = np.unique(self.drive.terms["pauli"])
        whole = np.max(strengths, axis=0)[drawn]
        window, owners = window_of(taken(touched, drawn), whole, dressed[drawn])
        rows = np.zeros(2 * self.terms + USUAL, np.int32)
        rows[2 * drawn + USUAL] = owners
        windows = (window._replace(strengths=np.bincount(owners, s[drawn])) for s in strengths)
        return PatchTable([Patches.joined([each, last]) for each in windows], rows, touched)

    def segments(self, counts: Sequence[int]) -> Segments:
        return equal_segments(self.drive, self.times, np.array(self.strengths), counts)

    def drawer(self, process: EventProcess) -> Drawer:
        """Return the function that draws a method's events, before they are completed."""
        tables = process, self.drive, self.segments(process.segments.tolist()), self.timed
        return lambda *which: Draws(self.paulis, *draw_events(*tables, *which))

    def length(self, point: int, events: float) -> float:
        """Return about how many rotations a completed draw of that many events has."""
        return events + len(self._preparation)

    def complete(self, draws: Draws, points: np.ndarray) -> Draws:
        """Return the draws with the rotations added that are not drawn."""
        if not len(self._preparation):
            return draws
        starts = np.repeat(draws.offsets[:-1], len(self._preparation))
        return draws._replace(
            offsets=draws.offsets + len(self._preparation) * np.arange(len(draws.offsets)),
            rotations=np.insert(draws.rotations, starts, np.tile(self._preparation, len(points))),
        )
