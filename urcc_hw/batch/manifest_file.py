"""`manifest.json`."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.migration import MIGRATIONS
from urcc_hw.batch.options import Options
from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.text_files import read_text
from urcc_hw.devices.layout import Layout
from urcc_hw.frames.table import FRAMES
from urcc_hw.measurement.cells import Cell
from urcc_hw.measurement.groups import Group
from urcc_hw.problem.model import json_digest, problem_from_json, problem_to_json
from urcc_hw.sampling.draws import TimePoint

FORMAT_VERSION = 2
_CELL_KEYS = "point", "group", "share", "noise_scale", "draw_class", "chance"
MAX_CHARACTERS = 1_000_000_000


def manifest_text(manifest: Manifest) -> str:
    problem = manifest.problem
    content = {
        "format_version": FORMAT_VERSION,
        "release": manifest.release,
        "batch_id": manifest.batch_id,
        "name": problem.name,
        "options": asdict(manifest.options),
        "defaults": manifest.defaults,
        "ancilla": manifest.bits > problem.qubits,
        "frame": manifest.frame.to_json(),
        "passes": manifest.passes,
        "layout": manifest.layout and manifest.layout.to_json(),
        "time_points": [point._asdict() for point in manifest.points],
        "cells": [dict(zip(_CELL_KEYS, cell, strict=True)) for cell in manifest.cells],
        "problem_hash": manifest.problem_hash,
        "problem": problem_to_json(problem),
        "groups": [group.to_json(problem.qubits) for group in manifest.groups],
        "shot_manifest": manifest.seal,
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
    version = content["format_version"]
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"has format version {shown(version)}, and this release reads up "
            f"to version {FORMAT_VERSION}; upgrade urcc-hw"
        )
    if content.pop("checksum", None) != json_digest(content):
        raise InputError(f"was edited, and no longer describes the circuits; {remedy}")
    for earlier in range(version, FORMAT_VERSION):
        content = MIGRATIONS[earlier](content)
    return content


def parse_manifest(text: str) -> Manifest:
    content = _checked_content(text)
    manifest = Manifest(
        release=content["release"],
        problem=problem_from_json(content["problem"], content["name"]),
        options=Options(**content["options"]),
        defaults=content["defaults"],
        frame=FRAMES[content["frame"]["kind"]].from_json(content["frame"]),
        passes=content["passes"],
        layout=Layout(**content["layout"]) if content["layout"] else None,
        groups=[Group.from_json(group) for group in content["groups"]],
        points=[TimePoint(**point) for point in content["time_points"]],
        cells=[Cell(*(cell[k] for k in _CELL_KEYS if k in cell)) for cell in content["cells"]],
        seal=content["shot_manifest"],
        batch_id=content["batch_id"],
    )
    if not re.fullmatch(r"[0-9a-f]{8}", manifest.batch_id):
        raise InputError("its batch_id is not eight hexadecimal digits; restore the file")
    return manifest


def read_manifest(path: Path) -> Manifest:
    with located(path):
        return parse_manifest(read_text(path, MAX_CHARACTERS))
