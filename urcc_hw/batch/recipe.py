"""From a problem and options to any circuit of the batch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.options import MAX_CIRCUITS, Options
from urcc_hw.compiler.endpoints import signed_axes
from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.pipeline import compile_draws
from urcc_hw.core.choices import DEFAULT_CIRCUITS
from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import Pauli, pauli_words
from urcc_hw.core.version import __version__
from urcc_hw.measurement.allotment import MIN_CIRCUITS
from urcc_hw.measurement.largest_degree_first import ldf_groups
from urcc_hw.problem.model import Problem, observables_of
from urcc_hw.sampling.draws import Draws, Sampler
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.urcc import UrccSampler

# Small enough for a chunk's arrays to stay in the processor's cache.
_ROTATIONS_IN_A_CHUNK = 16_000


def _sampler(problem: Problem, options: Options) -> Sampler:
    return UrccSampler(Evolution(problem), options.overhead, options.segments)


def _circuit_count(options: Options, groups: int, times: int) -> int:
    fewest = MIN_CIRCUITS * groups
    count = options.circuits or max(DEFAULT_CIRCUITS, 2 * fewest)
    if count < fewest:
        raise InputError(
            f"{count} circuit(s) are too few for an error bar, which needs {MIN_CIRCUITS} in each "
            f"of the {groups} measurement group(s); use --circuits {fewest} or more"
        )
    if count * times > MAX_CIRCUITS:
        raise InputError(f"{count * times:,} circuits are over {MAX_CIRCUITS:,}; split the batch")
    return count


class Recipe:
    def __init__(self, manifest: Manifest, sampler: Sampler | None = None) -> None:
        problem, ancilla = manifest.problem, manifest.ancilla
        self.manifest = manifest
        self._sampler = sampler or _sampler(problem, manifest.options)
        self._state = signed_axes(problem.initial_state + "+" * ancilla)
        ancilla_x = ancilla << problem.qubits
        bases = (Pauli(group.basis.x | ancilla_x, group.basis.z) for group in manifest.groups)
        self._bases = pauli_words(bases, problem.qubits)

    @classmethod
    def design(cls, problem: Problem, options: Options) -> "Recipe":
        groups = ldf_groups(observables_of(problem), problem.qubits)
        if not groups:
            raise InputError("every observable is a constant; add one that needs measuring")
        options = replace(
            options, circuits=_circuit_count(options, len(groups), len(problem.times))
        )
        sampler = _sampler(problem, options)
        total = sum(group.norm for group in groups)
        shares = [[group.norm / total for group in groups] for _ in sampler.points]
        manifest = Manifest(
            __version__, problem, options, sampler.ancilla, groups, sampler.points, shares
        )
        return cls(manifest, sampler)

    def chunks(self) -> Iterator[np.ndarray]:
        """All the circuit numbers, a few at a time."""
        manifest = self.manifest
        length = np.mean([point.rotations for point in manifest.points]) + manifest.bits
        step = int(np.clip(_ROTATIONS_IN_A_CHUNK // length, 1, 500))
        for start in range(0, manifest.size, step):
            yield np.arange(start, min(start + step, manifest.size))

    def draw(self, circuits: np.ndarray) -> Draws:
        points = circuits % len(self.manifest.points)
        return self._sampler.draw(self.manifest.options.seed, circuits, points)

    def compile(self, circuits: np.ndarray, draws: Draws) -> Circuits:
        bases = self._bases[self.manifest.group_of[circuits]]
        return compile_draws(draws, self._state, bases, self.manifest.options.optimize)
