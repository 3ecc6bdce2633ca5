"""From draws to the gates of their files: compile, synthesise, fold, align, twirl and lower."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.stored_layers import Randomisations
from urcc_hw.compiler.aligned.cones import NO_INSERTIONS
from urcc_hw.compiler.aligned.randomising import insertions_for, randomised
from urcc_hw.compiler.aligned.scheduling import Aligned, aligned
from urcc_hw.compiler.aligned.skeletons import Skeleton
from urcc_hw.compiler.directed import to_directed
from urcc_hw.compiler.dressing import draw_flips, dressed
from urcc_hw.compiler.gates import Circuits, joined_circuits
from urcc_hw.compiler.levels import Compiled, Compiler
from urcc_hw.core.factors import factor_products
from urcc_hw.core.readouts import Readouts
from urcc_hw.devices.layers import colour_matrix, coupled_as
from urcc_hw.gatesets.exact_angles import ExactAngles
from urcc_hw.gatesets.gate_set import Synthesis
from urcc_hw.generation.sources import Assignment
from urcc_hw.qasm.dialects import DIRECTED_KINDS
from urcc_hw.sampling.draws import Draws, flips_of


class Built(NamedTuple):
    """Some circuits of a batch, at each stage."""

    bases: np.ndarray  # what each measures, on the whole register
    compiled: Compiled  # before the gate set; a draw's randomisations share one of its circuits
    synthesis: Synthesis | None
    circuits: Circuits
    factors: np.ndarray  # all the signed ones on their weights
    weights: np.ndarray
    readouts: Readouts  # with any flips
    layers: Sequence[Randomisations] = ()  # if the noise is to be cancelled


def twirled_readouts(
    manifest: Manifest, readouts: Readouts, places: np.ndarray | None, numbers: np.ndarray
) -> tuple[Readouts, np.ndarray]:
    """Return some circuits' readouts after any twirl, and which [circuit, qubit] that flips."""
    options = manifest.options
    flips = draw_flips(manifest.bits if options.twirl else 0, options.seed, numbers)
    if not options.twirl:
        return readouts, flips
    by_bit = flips if places is None else np.take_along_axis(flips, places, 1)
    return readouts.with_flipped_bits(by_bit), flips


def compiler_for(manifest: Manifest, passes: Sequence[str]) -> Compiler:
    state, modes = manifest.problem.initial_state, manifest.designs[0].frame.modes
    layout = coupled_as(manifest.layout, manifest.layers, manifest.bits)
    return Compiler(state, manifest.groups, manifest.register, layout, passes, modes)


class Pipeline:
    def __init__(self, manifest: Manifest, passes: Sequence[str]) -> None:
        self.manifest, self.gate_set = manifest, manifest.options.gate_set
        self.compiler = compiler_for(manifest, passes)
        cells = manifest.cells
        self._tolerances = np.array([manifest.point_of(cell).synthesis_error for cell in cells])
        self._probabilities = np.array([cell.probability for cell in cells])
        self._scales = np.array([cell.noise_scale for cell in cells], float)
        self._rates = manifest.guess and manifest.guess.rates

    def weights(self, cells: np.ndarray, draws: Draws, factors: np.ndarray) -> np.ndarray:
        """Return the shot manifest's weights, under which a plain mean over a group is fair."""
        norms = np.abs(draws.weights) * self._probabilities[cells]
        return norms / self.manifest.stratum_shares[cells] * factor_products(factors, len(cells))

    def _bases(self, assigned: Assignment) -> np.ndarray:
        groups = self.manifest.cell_groups[assigned.cells]
        return self.compiler.bases(groups, self.manifest.options.seed, assigned.draws)

    def _compiled(self, assigned: Assignment, draws: Draws, bases: np.ndarray) -> Compiled:
        groups = self.manifest.cell_groups[assigned.cells]
        return self.compiler.compile(draws, groups, bases, self.manifest.options.optimize)

    @cached_property
    def _colours(self) -> np.ndarray:
        return colour_matrix(self.manifest.layers or [], self.manifest.bits)

    def aligned(self, assigned: Assignment, draws: Draws) -> tuple[list[Aligned], Compiled]:
        """Compile, fold and align some draws."""
        manifest, compiled = self.manifest, self._compiled(assigned, draws, self._bases(assigned))
        circuits = cast(ExactAngles, self.gate_set).lower_pairs(compiled.circuits, manifest.bits)
        if manifest.options.noise_scales:
            scales, no_flips = self._scales[assigned.cells], np.zeros((len(draws.weights), 0), bool)
            seed = manifest.options.seed
            circuits = dressed(circuits, scales, False, no_flips, seed, assigned.draws)
        listed = np.split(circuits.gates, circuits.offsets[1:-1])
        return [aligned(gates, self._colours, manifest.style.pair) for gates in listed], compiled

    def _build_aligned(self, assigned: Assignment, draws: Draws) -> Built:
        """Compile each draw once, and write its randomisations."""
        manifest, starts, numbers = self.manifest, assigned.first_of_each_draw(), assigned.numbers
        seed, style = manifest.options.seed, manifest.style
        counts = np.diff(starts, append=len(numbers))
        listed, compiled = self.aligned(assigned.take(starts), draws.take(starts))
        places = None if compiled.places is None else compiled.places.repeat(counts, axis=0)
        compiled = compiled._replace(readouts=compiled.readouts.repeated(counts), places=places)
        readouts, flips = twirled_readouts(manifest, compiled.readouts, places, numbers)
        circuits, layers = [], []
        for circuit, start, count in zip(listed, starts.tolist(), counts.tolist(), strict=True):
            rows, inserted = slice(start, start + count), NO_INSERTIONS
            if self._rates:
                leads = style.pair.leads
                inserted = insertions_for(circuit.partners, leads, self._rates, seed, numbers[rows])
                layers.append(Randomisations(count, Skeleton.of(circuit), inserted))
            circuits.append(randomised(circuit, style, inserted, flips[rows], seed, numbers[rows]))
        bases, factors, joined = self._bases(assigned), flips_of(draws), joined_circuits(circuits)
        weights = self.weights(assigned.cells, draws, factors)
        return Built(bases, compiled, None, joined, factors, weights, readouts, layers)

    def build(self, assigned: Assignment, draws: Draws) -> Built:
        if self.manifest.layers is not None:
            return self._build_aligned(assigned, draws)
        options, bases = self.manifest.options, self._bases(assigned)
        compiled = self._compiled(assigned, draws, bases)
        circuits, factors = compiled.circuits, flips_of(draws)
        tolerances = self._tolerances[assigned.cells]
        if synthesis := self.gate_set.synthesise(
            circuits, tolerances, options.seed, assigned.draws
        ):
            circuits, factors = synthesis.circuits, np.concatenate([factors, synthesis.factors])
        circuits, readouts = self._finished(circuits, compiled, assigned)
        weights = self.weights(assigned.cells, draws, factors)
        return Built(bases, compiled, synthesis, circuits, factors, weights, readouts)

    def _finished(
        self, circuits: Circuits, compiled: Compiled, assigned: Assignment
    ) -> tuple[Circuits, Readouts]:
        """Fold, twirl and lower the circuits to the device's gates, and give their readouts."""
        manifest, options, readouts = self.manifest, self.manifest.options, compiled.readouts
        layout = manifest.layout if manifest.layout and manifest.layout.directions else None
        if not (options.dressed or layout):
            return self.lower(circuits), readouts
        numbers, scales = assigned.numbers, self._scales[assigned.cells]
        readouts, flips = twirled_readouts(manifest, readouts, compiled.places, numbers)

        def change(lowered: Circuits) -> Circuits:
            lowered = dressed(lowered, scales, options.twirl, flips, options.seed, numbers)
            if not layout:
                return lowered
            allowed = np.zeros((manifest.bits,) * 2, bool)
            allowed[*np.transpose(layout.directions)] = True
            return to_directed(lowered, DIRECTED_KINDS[layout.gate], allowed)

        return self.gate_set.lower_with(change, circuits, manifest.bits), readouts

    def lower(self, circuits: Circuits) -> Circuits:
        return self.gate_set.lower(circuits, self.manifest.bits)
