"""From a manifest to any circuit of its batch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.compiler.clifford_t.lowering import lower_to_clifford_t
from urcc_hw.compiler.clifford_t.synthesis import Replacements, draw_replacements, substitute
from urcc_hw.compiler.cz_gateset import lower_to_cz
from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.native_gates import WITH_CZ, lower_to_native, shorter_of, touch_idle_qubits
from urcc_hw.compiler.pipeline import Compiled, Compiler
from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.problem.model import preparation_of
from urcc_hw.sampling.draws import Draws, Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.methods import METHODS

# Small enough for a chunk's arrays to stay in the processor's cache.
_ROTATIONS_IN_A_CHUNK = 16_000
_GATES_IN_A_WORD = 10


class Built(NamedTuple):
    """Some circuits of a batch, at each stage."""

    bases: np.ndarray  # what each measures, the ancilla included
    compiled: Compiled  # before the gate set
    replacements: Replacements | None  # of its rotations, by Clifford+T words
    circuits: Circuits
    weights: np.ndarray


class Recipe:
    def __init__(self, manifest: Manifest, sampler: Sampler | None = None) -> None:
        problem, options = manifest.problem, manifest.options
        self.manifest = manifest
        self.compiler = Compiler(
            problem.initial_state, manifest.groups, manifest.ancilla, manifest.layout
        )
        self._sampler = sampler or METHODS[options.method].sampler(
            Evolution(problem, manifest.frame), options.overhead, options.segments
        )
        self._tolerances = np.array([point.synthesis_error for point in manifest.points])

    def chunks(self, first: int) -> Iterator[range]:
        """The circuit numbers from `first` on, a few at a time."""
        manifest = self.manifest
        length = np.mean([point.rotations for point in manifest.points]) + manifest.bits
        length += len(preparation_of(manifest.problem))
        length *= 1 + 3 * bool(manifest.frame)
        if manifest.options.gateset == "clifford+t":
            length *= _GATES_IN_A_WORD
        step = int(np.clip(_ROTATIONS_IN_A_CHUNK // length, 1, 500))
        for start in range(first, manifest.size, step):
            yield range(start, min(start + step, manifest.size))

    def draw(self, numbers: np.ndarray) -> Draws:
        points = numbers % len(self.manifest.points)
        return self._sampler.draw(self.manifest.options.seed, numbers, points)

    def bases(self, numbers: np.ndarray) -> np.ndarray:
        manifest = self.manifest
        return self.compiler.bases(manifest.group_of[numbers], manifest.options.seed, numbers)

    def build(self, numbers: np.ndarray) -> Built:
        options = self.manifest.options
        draws, bases = self.draw(numbers), self.bases(numbers)
        compiled = self.compiler.compile(
            draws, self.manifest.group_of[numbers], bases, options.optimize
        )
        if options.gateset == "cz":
            return Built(bases, compiled, None, self.lower(compiled.circuits), draws.weights)
        tolerances = self._tolerances[numbers % len(self._tolerances)]
        replacements = draw_replacements(compiled.circuits, tolerances, options.seed, numbers)
        circuits = self.lower(substitute(compiled.circuits, replacements))
        return Built(bases, compiled, replacements, circuits, draws.weights * replacements.factors)

    def lower(self, circuits: Circuits) -> Circuits:
        """To the gates of the files."""
        options, qubits = self.manifest.options, self.manifest.bits
        dialect = self.manifest.spelling.dialect
        if options.gateset == "clifford+t":
            return lower_to_clifford_t(circuits, qubits)
        circuits = lower_to_cz(circuits, qubits)
        if dialect.native != WITH_CZ:
            circuits = lower_to_native(circuits, qubits, dialect.native)
        elif options.optimize == MAX_LEVEL:  # fusing pays where runs of one-qubit gates are long
            circuits = shorter_of(circuits, lower_to_native(circuits, qubits, WITH_CZ))
        if dialect.idle_gate is not None:
            circuits = touch_idle_qubits(circuits, qubits, dialect.idle_gate)
        return circuits
