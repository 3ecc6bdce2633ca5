"""What a batch is: an experiment, and the parts that have been written for it."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from urcc_hw.batch.cancelling import Guess, Learning
from urcc_hw.batch.checks import CHECK_NUMBERS
from urcc_hw.batch.options import Options
from urcc_hw.batch.parts import CHECK_CIRCUITS, FRESH, LEARNING, REPLACEMENTS, Design, Part
from urcc_hw.compiler.aligned.pair_gates import pair_gate
from urcc_hw.compiler.aligned.randomising import Style
from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.register import Register
from urcc_hw.devices.layers import Layers
from urcc_hw.devices.layout import Layout
from urcc_hw.measurement.cells import Cell, stratum_shares
from urcc_hw.measurement.clifford import conjugated
from urcc_hw.measurement.groups import Group
from urcc_hw.problem.model import Problem, json_digest, observables_of, problem_to_json
from urcc_hw.problem.settings import Setting
from urcc_hw.qasm.dialects import Spelling, with_directed_gate
from urcc_hw.qasm.qiskit_circuit import QISKIT_NAMES
from urcc_hw.sampling.draws import TimePoint

FILES_IN_A_FOLDER = 1000
CIRCUIT_ID = re.compile(r"([0-9a-f]{8})-(?:([0-9]{7,9})|check([0-3]))")


@dataclass(frozen=True, kw_only=True)
class Manifest:
    batch_id: str
    shot_seed: int  # keeps the simulated shots of different batches independent
    problem: Problem
    settings: list[Setting]
    groups: list[Group]
    layout: Layout | None
    options: Options
    shots: int
    # The command's arguments, and what each was by default. Only a repeated command reads them.
    request: dict[str, Any]
    defaults: dict[str, Any]
    designs: list[Design]
    cells: list[Cell]
    # The colours of the couplers, if the circuits are aligned. With none, any gates share a layer.
    layers: Layers | None = None
    guess: Guess | None = None  # if the noise is to be cancelled
    learning: tuple[Learning, ...] = ()
    parts: tuple[Part, ...] = ()  # none until the batch is finished
    seal: dict[str, Any] | None = None  # of the shot manifest

    @cached_property
    def problem_hash(self) -> str:
        return json_digest(problem_to_json(self.problem))

    @cached_property
    def register(self) -> Register:
        return self.options.register(self.problem)

    @cached_property
    def bits(self) -> int:
        return self.register.size

    @property
    def random_bases(self) -> bool:
        return self.groups[0].basis is None

    @property
    def scales(self) -> tuple[float, ...]:
        return self.options.scales

    def point_of(self, cell: Cell) -> TimePoint:
        return self.designs[cell.design].points[cell.setting]

    @cached_property
    def cell_settings(self) -> np.ndarray:
        return np.array([cell.setting for cell in self.cells])

    @cached_property
    def cell_groups(self) -> np.ndarray:
        return np.array([cell.group for cell in self.cells], np.int32)

    @cached_property
    def stratum_shares(self) -> np.ndarray:
        """Return what each cell's weights were divided by, to make a group's plain mean fair."""
        return stratum_shares(self.cells)

    @cached_property
    def term_masks(self) -> list[list[int]]:
        """List for each group the qubits whose outcomes give the sign, and then each term."""
        sign = self.register.sign_mask
        return [
            [sign, *(conjugated(term, group.clifford)[0].support | sign for term in group.terms)]
            for group in self.groups
        ]

    @cached_property
    def spelling(self) -> Spelling:
        dialect, layout = self.options.gate_set.dialect, self.layout
        barriers = bool(self.options.barriers) and not dialect.verbatim
        labels, size = [dialect.first_qubit + qubit for qubit in range(self.bits)], self.bits
        if layout:
            labels, size = layout.labels, layout.size
            dialect = with_directed_gate(dialect, layout.gate) if layout.directions else dialect
        physical = dialect.physical or (layout and dialect.physical_on_a_device)
        register = None if physical else size
        return Spelling(dialect, labels, register, barriers, self.layers is not None)

    @cached_property
    def style(self) -> Style:
        """Say how the circuits are written, if they are aligned."""
        dialect = self.spelling.dialect
        pair = pair_gate(
            dialect.pair_kind, self.bits, self.layout.directions if self.layout else []
        )
        return Style(pair, dialect.native, self.options.cancel_noise)

    @property
    def pair_gate_name(self) -> str:
        return QISKIT_NAMES[self.spelling.dialect.pair_kind]

    @property
    def labelled_layers(self) -> list[list[tuple[int, int]]] | None:
        """List the layers of couplers, by the labels of each gate's qubits in order."""
        if not (layers := self.learning[0].layers if self.learning else self.layers):
            return None
        labels, leads = self.spelling.labels, self.style.pair.leads
        return [
            [(labels[a], labels[b]) if leads[a, b] else (labels[b], labels[a]) for a, b in layer]
            for layer in layers
        ]

    def constant_of(self, observable: str) -> float:
        return observables_of(self.problem)[observable].constant

    @cached_property
    def numbered_parts(self) -> dict[int, Part]:
        """Return all parts but the checks, by their places in `parts`."""
        return {place: p for place, p in enumerate(self.parts) if p.kind != CHECK_CIRCUITS}

    @cached_property
    def written(self) -> int:
        """Count the circuits that have ever been written, less the checks."""
        return sum(part.size for part in self.numbered_parts.values())

    def parts_of(self, circuits: np.ndarray) -> np.ndarray:
        """Return the place in `parts` of the part that holds each of these circuits."""
        ends = [part.first + part.size for part in self.numbered_parts.values()]
        return np.array(list(self.numbered_parts))[np.searchsorted(ends, circuits, side="right")]

    @cached_property
    def listed(self) -> np.ndarray:
        """Return the circuits that are not retired, in the shot manifest's order, less checks."""
        listed, added = np.zeros(0, int), 0
        for part in self.numbered_parts.values():
            if part.kind == LEARNING and not part.retires:
                # They are spread among the circuits that they came with, to meet the same drift.
                steps = ((np.arange(part.size) + 0.5) / part.size * added).astype(int)
                listed = np.insert(listed, len(listed) - added + steps, part.numbers)
                continue
            added = part.size
            row_of = np.empty(part.first, int)
            row_of[listed] = np.arange(len(listed))
            freed = row_of[part.retired]
            listed[freed[: part.size]] = part.numbers[: len(freed)]
            listed = np.append(np.delete(listed, freed[part.size :]), part.numbers[len(freed) :])
        return listed

    @cached_property
    def learns(self) -> np.ndarray:
        """Mark the circuits that learn the noise or test its model."""
        parts = self.numbered_parts.values()
        return np.repeat([part.kind == LEARNING for part in parts], [part.size for part in parts])

    @cached_property
    def drawn(self) -> np.ndarray:
        """Return those of the `listed` circuits that are draws of the evolution."""
        return self.listed[~self.learns[self.listed]]

    def shots_of(self, circuit: int) -> int:
        """Return how many times a circuit is to be run."""
        if not self.learning or circuit < 0 or not self.learns[circuit]:
            return self.shots
        return self.learning[self.parts[int(self.parts_of(np.array(circuit)))].design].shots

    @cached_property
    def is_retired(self) -> np.ndarray:
        retired = np.ones(self.written, bool)
        retired[self.listed] = False
        return retired

    @cached_property
    def originals(self) -> np.ndarray:
        """Return for each circuit the first one that it stands in for, which is usually itself."""
        originals = np.arange(self.written)
        for part in self.parts:
            if part.kind in (REPLACEMENTS, LEARNING) and part.retires and part.size:
                originals[part.numbers] = originals[part.retired]
        return originals

    @cached_property
    def units(self) -> np.ndarray:
        """Return for each circuit the first one of its draw.

        Randomisations and replacements are one statistical unit with it, and pool their shots.
        """
        firsts = np.arange(self.written)
        for part in self.parts:
            if part.kind == FRESH:
                firsts[part.numbers] -= np.arange(part.size) % self.options.randomisations
        return firsts[self.originals]

    @property
    def rows(self) -> Iterable[int]:
        """Go through the numbers of the shot manifest's circuits, of which the checks come last."""
        return itertools.chain(map(int, self.listed), CHECK_NUMBERS)

    def id_of(self, circuit: int) -> str:
        if circuit < 0:
            return f"{self.batch_id}-check{-1 - circuit}"
        return f"{self.batch_id}-{circuit:07d}"

    def file_of(self, circuit: int) -> str:
        folder = "checks" if circuit < 0 else f"{circuit // FILES_IN_A_FOLDER:04d}"
        return f"circuits/{folder}/{self.id_of(circuit)}.qasm"

    def number_of(self, name: object) -> int:
        """Return the number of the circuit with this id."""
        match = CIRCUIT_ID.fullmatch(name.strip().lower()) if isinstance(name, str) else None
        if not match:
            raise InputError(
                f"{shown(name)} is not a circuit id; "
                f"use the ids in circuits.csv, like {self.id_of(0)}"
            )
        if match[1] != self.batch_id:
            raise InputError(
                f"{match[0]} is from another batch, not from {self.batch_id}; "
                "use the folder whose circuits.csv has that id"
            )
        if match[3]:
            return -1 - int(match[3])
        if int(match[2]) >= self.written:
            raise InputError(
                f"{match[0]} is past this batch's {self.written:,} circuits; "
                "use the folder whose circuits.csv has that id"
            )
        return int(match[2])
