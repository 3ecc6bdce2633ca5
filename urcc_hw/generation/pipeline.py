"""From draws to the gates of their files: compile, synthesise, fold and twirl, and lower."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.compiler.directed import to_directed
from urcc_hw.compiler.dressing import draw_flips, dressed
from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.levels import Compiled, Compiler
from urcc_hw.core.factors import factor_products
from urcc_hw.core.readouts import Readouts
from urcc_hw.gatesets.gate_set import Synthesis
from urcc_hw.generation.sources import Assignment
from urcc_hw.qasm.dialects import DIRECTED_KINDS
from urcc_hw.sampling.draws import Draws, flips_of


class Built(NamedTuple):
    """Some circuits of a batch, at each stage."""

    bases: np.ndarray  # what each measures, on the whole register
    compiled: Compiled  # before the gate set
    synthesis: Synthesis | None
    circuits: Circuits
    factors: np.ndarray  # all the signed ones on their weights
    weights: np.ndarray
    readouts: Readouts  # with any flips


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
    return Compiler(state, manifest.groups, manifest.register, manifest.layout, passes, modes)


class Pipeline:
    def __init__(self, manifest: Manifest, passes: Sequence[str]) -> None:
        self.manifest, self.gate_set = manifest, manifest.options.gate_set
        self.compiler = compiler_for(manifest, passes)
        cells = manifest.cells
        self._tolerances = np.array([manifest.point_of(cell).synthesis_error for cell in cells])
        self._probabilities = np.array([cell.probability for cell in cells])
        self._scales = np.array([cell.noise_scale for cell in cells], float)

    def weights(self, cells: np.ndarray, draws: Draws, factors: np.ndarray) -> np.ndarray:
        """Return the shot manifest's weights, under which a plain mean over a group is fair."""
        norms = np.abs(draws.weights) * self._probabilities[cells]
        return norms / self.manifest.stratum_shares[cells] * factor_products(factors, len(cells))

    def build(self, assigned: Assignment, draws: Draws) -> Built:
        options, groups = self.manifest.options, self.manifest.cell_groups[assigned.cells]
        bases = self.compiler.bases(groups, options.seed, assigned.draws)
        compiled = self.compiler.compile(draws, groups, bases, options.optimize)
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
