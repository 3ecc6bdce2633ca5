"""Making the files and the record of a part that learns the noise."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from urcc_hw.batch.blocks import packed_block
from urcc_hw.batch.cancelling import Learning
from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.parts import LEARNING_CELL, Part
from urcc_hw.batch.storage import write_loose
from urcc_hw.batch.stored_draws import table_block
from urcc_hw.batch.stored_layers import KnownValues, Randomisations, known_arrays, layer_arrays
from urcc_hw.compiler.aligned.cliffords import stim_circuit
from urcc_hw.compiler.aligned.cones import NO_INSERTIONS
from urcc_hw.compiler.aligned.randomising import randomised
from urcc_hw.compiler.aligned.scheduling import Aligned
from urcc_hw.compiler.aligned.skeletons import Skeleton
from urcc_hw.compiler.dressing import draw_flips
from urcc_hw.compiler.gates import joined_circuits
from urcc_hw.core.pauli import words_for
from urcc_hw.core.readouts import Readouts, qubits_read
from urcc_hw.generation.chunks import Made, Maker, Rows, written
from urcc_hw.generation.learning.cycles import Lesson, lesson_circuit, lessons_of
from urcc_hw.generation.learning.rounded import rounded_circuit
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.generation.sources import Assignment, source_of
from urcc_hw.problem.model import json_digest
from urcc_hw.qasm.writer import QasmWriter

_RUNS_IN_A_CHUNK = 40_000


def syllabus(learning: Learning) -> list[Lesson | int]:
    """List a part's circuits: the lessons, and spread among them the drawn circuits to round."""
    lessons, tests = lessons_of(learning) * learning.rounds, learning.tests
    places = [(np.arange(len(each)) + 0.5) / len(each) for each in (lessons, tests) if each]
    listed = [*lessons, *tests]
    return [listed[place] for place in np.argsort(np.concatenate(places), kind="stable")]


class LearningMaker(Maker):
    def __init__(self, batch: Batch, part: Part) -> None:
        self._batch, self.manifest, self.part = batch, manifest_of(batch), part
        self._learning, self._style = self.manifest.learning[part.design], self.manifest.style
        self._syllabus = syllabus(self._learning)
        if part.retires:  # It makes those circuits again, under new numbers.
            originals = self.manifest.originals[part.retired]
            first = self.manifest.parts[int(self.manifest.parts_of(originals)[0])].first
            self._syllabus = [self._syllabus[number - first] for number in originals.tolist()]
        self._writer = QasmWriter(self.manifest.spelling)
        self._lesson = functools.cache(self._lesson_with_values)
        self._pipeline = functools.cache(functools.partial(_pipeline_of, self.manifest))

    @property
    def assigned(self) -> Assignment:
        """Return the part's circuits. A test's draw is its drawn circuit, and a lesson has none."""
        donors = [-1 if isinstance(each, Lesson) else each for each in self._syllabus]
        return Assignment(self.part.numbers, np.full(len(donors), LEARNING_CELL), np.array(donors))

    def opening(self, assigned: Assignment) -> tuple[bytes, float]:
        key = json_digest([self.manifest.batch_id, self._learning, self.part.first])
        return packed_block({"key": key}, {}), 0

    def chunks(self, assigned: Assignment, rotations: float = 0) -> Iterator[Assignment]:
        runs = self.manifest.bits * float(np.mean(self._learning.depths))
        return assigned.in_chunks(max(int(_RUNS_IN_A_CHUNK // runs), 1))

    def _with_values(
        self, circuit: Aligned, terms: np.ndarray, read: np.ndarray
    ) -> tuple[Aligned, KnownValues]:
        measured = stim_circuit(circuit, self._style.pair)
        measured.append("M", range(self.manifest.bits))
        return circuit, KnownValues(measured.reference_sample(), terms, read[terms])

    def _lesson_with_values(self, lesson: Lesson) -> tuple[Aligned, KnownValues]:
        circuit = lesson_circuit(self._learning, lesson, self._style.pair)
        return self._with_values(circuit, np.zeros(0, int), np.zeros((0, self.manifest.bits), bool))

    def _test(self, donor: int, number: int) -> tuple[Aligned, KnownValues]:
        manifest, assigned = self.manifest, Assignment.recorded(self._batch, np.array([donor]))
        place = int(manifest.parts_of(assigned.numbers)[0])
        source = source_of(self._batch, place)
        assert source
        (circuit,), compiled = self._pipeline(place).aligned(assigned, source(assigned))
        masks = manifest.term_masks[manifest.cells[table_of(self._batch).cells[donor]].group]
        read = qubits_read(compiled.readouts, compiled.places, 0, masks[1:], manifest.bits)
        generator = np.random.default_rng([manifest.options.seed, number])
        return self._with_values(*rounded_circuit(circuit, read, self._style.pair, generator), read)

    def make(self, assigned: Assignment, folder: Path | None = None) -> Made:
        manifest, seed, numbers = self.manifest, self.manifest.options.seed, assigned.numbers
        flips, circuits, layers, known = draw_flips(manifest.bits, seed, numbers), [], [], []
        for row, number in enumerate(numbers.tolist()):
            due, one = self._syllabus[number - self.part.first], slice(row, row + 1)
            circuit, values = (
                self._lesson(due) if isinstance(due, Lesson) else self._test(due, number)
            )
            circuits.append(
                randomised(circuit, self._style, NO_INSERTIONS, flips[one], seed, numbers[one])
            )
            layers.append(Randomisations(1, Skeleton.of(circuit), NO_INSERTIONS))
            known.append(values._replace(outcome=values.outcome ^ flips[row]))
        plain = Readouts.plain(len(numbers), words_for(manifest.problem.qubits))
        rows = Rows(self._learning.shots, np.zeros(len(numbers)), plain)
        table, files = written(manifest, self._writer, assigned, joined_circuits(circuits), rows)
        if folder:
            write_loose(folder, files)
        block = table_block(int(numbers[0]), table, layer_arrays(layers) | known_arrays(known))
        return Made(table, block, [] if folder else files)


def _pipeline_of(manifest: Manifest, place: int) -> Pipeline:
    return Pipeline(manifest, manifest.parts[place].passes)
