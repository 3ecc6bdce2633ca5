"""Everything that defines a batch."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from urcc_hw.batch.checks import CHECK_NUMBERS
from urcc_hw.batch.options import Options
from urcc_hw.compiler.levels import NETWORK
from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.register import Register
from urcc_hw.core.strata import ANY
from urcc_hw.devices.layout import Layout
from urcc_hw.frames.frame import Frame
from urcc_hw.measurement.cells import Cell, by_time, stratum_shares
from urcc_hw.measurement.groups import Group
from urcc_hw.problem.model import Problem, json_digest, problem_to_json
from urcc_hw.qasm.dialects import Spelling, with_directed_gate
from urcc_hw.sampling.draws import TimePoint

# Simulated shots are seeded by the batch id, so this constant keeps a seed's results the same.
_SALT = "0.1.0"
FILES_IN_A_FOLDER = 1000
CIRCUIT_ID = re.compile(r"([0-9a-f]{8})-(?:([0-9]{7,9})|check([0-3]))")


@dataclass
class Manifest:
    release: str
    problem: Problem
    options: Options
    defaults: dict[str, Any]  # the options that its command got by leaving them out
    frame: Frame
    passes: list[str]  # of the compiler, at level 2
    layout: Layout | None
    groups: list[Group]
    points: list[TimePoint]
    cells: list[Cell]
    seal: dict[str, Any] | None = None  # of the shot manifest, once that is written
    batch_id: str = ""

    def __post_init__(self) -> None:
        if not self.batch_id:
            self.batch_id = json_digest(self._identity())[:8]

    def _identity(self) -> list[Any]:
        """All that fixes circuit k's file. The release is no part of that."""
        options = asdict(self.options) | {"circuits": None}
        # What format 1 lacked counts only where it is used, so that a seed keeps its ids.
        added = {"steps": options.pop("steps"), "passes": self.passes != [NETWORK] and self.passes}
        added |= {name: options.pop(name) for name in ("twirl", "noise_scales")}
        strata = [cell.stratum for cell in self.cells]
        added["classes"] = set(strata) != {ANY} and strata
        return [
            _SALT,
            self.problem_hash,
            options,
            self.frame.fingerprint,
            self.layout and self.layout.to_json(),
            [[self.cells[number].share for number in own] for own in by_time(self.cells)],
            *(item for item in added.items() if item[1]),
        ]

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
    def shots(self) -> int:
        return self.options.shots or 0

    @property
    def random_bases(self) -> bool:
        return self.groups[0].basis is None

    @property
    def size(self) -> int:
        """The number of circuits, all times together, less the check circuits."""
        return (self.options.circuits or 0) * len(self.points)

    @cached_property
    def cell_points(self) -> np.ndarray:
        return np.array([cell.point for cell in self.cells])

    @cached_property
    def cell_groups(self) -> np.ndarray:
        return np.array([cell.group for cell in self.cells], np.int32)

    @property
    def scales(self) -> tuple[float, ...]:
        return self.options.scales

    def draw_numbers(self, circuits: np.ndarray) -> np.ndarray:
        """A time's circuits take the noise scales in turn, and share the draw of the first."""
        times = len(self.points)
        return circuits - circuits // times % len(self.scales) * times

    @cached_property
    def stratum_shares(self) -> np.ndarray:
        """A file's weight is divided by its cell's, so that a plain mean over a group is fair."""
        return stratum_shares(self.cells)

    @cached_property
    def spelling(self) -> Spelling:
        dialect = self.options.gate_set.dialect
        if self.layout is None:
            labels = [dialect.first_qubit + qubit for qubit in range(self.bits)]
            return Spelling(dialect, labels, None if dialect.physical else self.bits)
        if self.layout.directions:
            dialect = with_directed_gate(dialect, self.layout.gate)
        physical = dialect.physical or dialect.physical_on_a_device
        return Spelling(dialect, self.layout.labels, None if physical else self.layout.size)

    @property
    def rows(self) -> Iterable[int]:
        """Every circuit's number in the order of the shot manifest: the checks come last."""
        return itertools.chain(range(self.size), CHECK_NUMBERS)

    def id_of(self, circuit: int) -> str:
        if circuit < 0:
            return f"{self.batch_id}-check{-1 - circuit}"
        return f"{self.batch_id}-{circuit:07d}"

    def file_of(self, circuit: int) -> str:
        folder = "checks" if circuit < 0 else f"{circuit // FILES_IN_A_FOLDER:04d}"
        return f"circuits/{folder}/{self.id_of(circuit)}.qasm"

    def number_of(self, name: object) -> int:
        """The number of the circuit with this id."""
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
        if int(match[2]) >= self.size:
            raise InputError(
                f"{match[0]} is past this batch's {self.size:,} circuits; "
                "use the folder whose circuits.csv has that id"
            )
        return int(match[2])
