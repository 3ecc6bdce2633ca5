"""`manifest.json`: everything that defines a batch."""

import itertools
import json
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from urcc_hw.batch.checks import CHECK_NUMBERS
from urcc_hw.batch.options import Options
from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.text_files import read_text
from urcc_hw.devices.layout import Layout
from urcc_hw.measurement.allotment import group_sequence
from urcc_hw.measurement.groups import Group
from urcc_hw.problem.model import Problem, json_digest, problem_from_json, problem_to_json
from urcc_hw.qasm.dialects import DIALECTS, Spelling
from urcc_hw.sampling.draws import TimePoint

FORMAT_VERSION = 1
MAX_CHARACTERS = 1_000_000_000
FILES_IN_A_FOLDER = 1000
CIRCUIT_ID = re.compile(r"([0-9a-f]{8})-(?:([0-9]{7,9})|check([0-3]))")


@dataclass
class Manifest:
    """Circuit k belongs to time point k mod the number of times."""

    release: str
    problem: Problem
    options: Options
    ancilla: bool
    frame: tuple[Pauli, ...]  # the strings of H0
    layout: Layout | None
    groups: list[Group]
    points: list[TimePoint]
    shares: list[list[float]]  # [point][group]
    seal: dict[str, Any] | None = None  # of the shot manifest, once that is written
    batch_id: str = ""

    def __post_init__(self) -> None:
        if not self.batch_id:
            defining = {**asdict(self.options), "circuits": None}
            identity = [
                self.release,
                self.problem_hash,
                defining,
                self.frame,
                self._layout_json,
                self.shares,
            ]
            self.batch_id = json_digest(identity)[:8]

    @cached_property
    def problem_hash(self) -> str:
        return json_digest(problem_to_json(self.problem))

    @property
    def bits(self) -> int:
        return self.problem.qubits + self.ancilla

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
    def group_of(self) -> np.ndarray:
        """Each circuit's group."""
        sequences = [group_sequence(row, self.options.circuits or 0) for row in self.shares]
        return np.stack(sequences, axis=1).ravel()

    def cell_of(self, circuits: np.ndarray) -> np.ndarray:
        """A number for each pair of a time point and a group, in that order."""
        return circuits % len(self.points) * len(self.groups) + self.group_of[circuits]

    @property
    def _layout_json(self) -> dict[str, Any] | None:
        return asdict(self.layout) if self.layout else None

    @cached_property
    def spelling(self) -> Spelling:
        dialect = DIALECTS[self.options.dialect]
        if self.layout is None:
            labels = [dialect.first_qubit + qubit for qubit in range(self.bits)]
            return Spelling(dialect, labels, None if dialect.physical else self.bits)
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

    def to_text(self) -> str:
        content = {
            "format_version": FORMAT_VERSION,
            "release": self.release,
            "batch_id": self.batch_id,
            "name": self.problem.name,
            "options": asdict(self.options),
            "ancilla": self.ancilla,
            "frame": [pauli.label for pauli in self.frame],
            "layout": self._layout_json,
            "time_points": [
                {**point._asdict(), "shares": shares}
                for point, shares in zip(self.points, self.shares, strict=True)
            ],
            "problem_hash": self.problem_hash,
            "problem": problem_to_json(self.problem),
            "groups": [group.to_json(self.problem.qubits) for group in self.groups],
            "shot_manifest": self.seal,
        }
        return json.dumps({**content, "checksum": json_digest(content)}, indent=1) + "\n"


def _checked_content(text: str) -> dict[str, Any]:
    remedy = "restore it from a copy, or generate the batch again in a new folder"
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is damaged ({error}); {remedy}") from None
    if not isinstance(content, dict) or "format_version" not in content:
        raise InputError("is not an urcc-hw manifest; give the folder that generate wrote")
    if content["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"has format version {shown(content['format_version'])}, and this release reads up "
            f"to version {FORMAT_VERSION}; upgrade urcc-hw"
        )
    if content.pop("checksum", None) != json_digest(content):
        raise InputError(f"was edited, and no longer describes the circuits; {remedy}")
    return content


def parse_manifest(text: str) -> Manifest:
    content = _checked_content(text)
    shares = [point.pop("shares") for point in content["time_points"]]
    manifest = Manifest(
        release=content["release"],
        problem=problem_from_json(content["problem"], content["name"]),
        options=Options(**content["options"]),
        ancilla=content["ancilla"],
        frame=tuple(map(Pauli.from_label, content["frame"])),
        layout=Layout(**content["layout"]) if content["layout"] else None,
        groups=[Group.from_json(group) for group in content["groups"]],
        points=[TimePoint(**point) for point in content["time_points"]],
        shares=shares,
        seal=content["shot_manifest"],
        batch_id=content["batch_id"],
    )
    if not re.fullmatch(r"[0-9a-f]{8}", manifest.batch_id):
        raise InputError("its batch_id is not eight hexadecimal digits; restore the file")
    return manifest


def read_manifest(path: Path) -> Manifest:
    with located(path):
        return parse_manifest(read_text(path, MAX_CHARACTERS))
