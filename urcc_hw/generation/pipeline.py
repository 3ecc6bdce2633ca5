"""From a manifest to any circuit of its batch: draw, compile, and lower to the gate set."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.compiler.directed import to_directed
from urcc_hw.compiler.dressing import draw_flips, dressed
from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.levels import Compiled, Compiler
from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.core.readouts import Readouts
from urcc_hw.gatesets.gate_set import Synthesis
from urcc_hw.measurement.cells import allocate
from urcc_hw.problem.model import blocks_of
from urcc_hw.qasm.dialects import DIRECTED_KINDS
from urcc_hw.sampling.components import components_of
from urcc_hw.sampling.draws import Draws, Sampler
from urcc_hw.sampling.table import METHODS

# Small enough for a chunk's arrays to stay in the processor's cache.
_ROTATIONS_IN_A_CHUNK = 16_000
# A chunk's circuits share the work on the blocks that they have in common, so it gets more.
_MORE_FOR_BLOCKS = 5


class Built(NamedTuple):
    """Some circuits of a batch, at each stage."""

    bases: np.ndarray  # what each measures, on the whole register
    compiled: Compiled  # before the gate set
    synthesis: Synthesis | None
    circuits: Circuits
    weights: np.ndarray
    readouts: Readouts  # with any flips


class Pipeline:
    """`cells` gives each circuit's cell, if that is already stored."""

    def __init__(
        self, manifest: Manifest, sampler: Sampler | None = None, cells: np.ndarray | None = None
    ) -> None:
        problem, options = manifest.problem, manifest.options
        self.manifest, self.gate_set = manifest, options.gate_set
        self.cells = allocate(manifest.cells, options.circuits or 0) if cells is None else cells
        self.compiler = Compiler(
            problem.initial_state,
            manifest.groups,
            manifest.register,
            manifest.layout,
            manifest.passes,
        )
        self.sampler = sampler or METHODS[options.method].sampler(
            manifest.frame.evolution(problem, components_of(blocks_of(problem))),
            options.overhead,
            options.segments,
        )

    @cached_property
    def _tolerances(self) -> np.ndarray:
        return np.array([point.synthesis_error for point in self.manifest.points])

    def chunks(self, first: int) -> Iterator[range]:
        """The circuit numbers from `first` on, a few at a time."""
        manifest = self.manifest
        length = (np.mean(self.sampler.lengths) + manifest.bits) * self.gate_set.gates_in_a_rotation
        length *= np.mean(manifest.scales)
        shared = manifest.options.optimize == MAX_LEVEL and manifest.frame.layered
        rotations = _ROTATIONS_IN_A_CHUNK * (_MORE_FOR_BLOCKS if shared else 1)
        step = int(np.clip(rotations // length, 1, 500))
        for start in range(first, manifest.size, step):
            yield range(start, min(start + step, manifest.size))

    def points(self, numbers: np.ndarray) -> np.ndarray:
        return self.manifest.cell_points[self.cells[numbers]]

    def groups(self, numbers: np.ndarray) -> np.ndarray:
        return self.manifest.cell_groups[self.cells[numbers]]

    def draw(self, numbers: np.ndarray) -> Draws:
        """With the weights of the shot manifest."""
        manifest, own = self.manifest, self.cells[numbers]
        cells = [manifest.cells[number] for number in own.tolist()]
        strata, probabilities = [c.stratum for c in cells], np.array([c.probability for c in cells])
        draws = self.sampler.draw(
            manifest.options.seed, manifest.draw_numbers(numbers), self.points(numbers), strata
        )
        return draws._replace(weights=draws.weights * probabilities / manifest.stratum_shares[own])

    def bases(self, numbers: np.ndarray) -> np.ndarray:
        return self.compiler.bases(
            self.groups(numbers), self.manifest.options.seed, self.manifest.draw_numbers(numbers)
        )

    def build(self, numbers: np.ndarray) -> Built:
        options = self.manifest.options
        draws, bases = self.draw(numbers), self.bases(numbers)
        compiled = self.compiler.compile(draws, self.groups(numbers), bases, options.optimize)
        circuits, weights = compiled.circuits, draws.weights
        tolerances = self._tolerances[self.points(numbers)]
        shared = self.manifest.draw_numbers(numbers)
        if synthesis := self.gate_set.synthesise(circuits, tolerances, options.seed, shared):
            circuits, weights = synthesis.circuits, weights * synthesis.factors
        circuits, readouts = self._finished(circuits, compiled, numbers)
        return Built(bases, compiled, synthesis, circuits, weights, readouts)

    def _finished(
        self, circuits: Circuits, compiled: Compiled, numbers: np.ndarray
    ) -> tuple[Circuits, Readouts]:
        """Folded, twirled, and in the device's own two-qubit gate; and their readouts."""
        manifest, options, readouts = self.manifest, self.manifest.options, compiled.readouts
        layout = manifest.layout if manifest.layout and manifest.layout.directions else None
        if not (options.dressed or layout):
            return self.lower(circuits), readouts
        flips = draw_flips(manifest.bits * options.twirl, options.seed, numbers)
        if options.twirl:
            by_bit = (
                flips if compiled.places is None else np.take_along_axis(flips, compiled.places, 1)
            )
            readouts = readouts.with_flipped_bits(by_bit)
        scales = np.array([manifest.cells[cell].noise_scale for cell in self.cells[numbers]], float)

        def change(own: Circuits) -> Circuits:
            own = dressed(own, scales, options.twirl, flips, options.seed, numbers)
            if not layout:
                return own
            allowed = np.zeros((manifest.bits,) * 2, bool)
            allowed[*np.transpose(layout.directions)] = True
            return to_directed(own, DIRECTED_KINDS[layout.gate], allowed)

        return self.gate_set.lower_with(change, circuits, manifest.bits), readouts

    def lower(self, circuits: Circuits) -> Circuits:
        return self.gate_set.lower(circuits, self.manifest.bits)
