"""`manifest.json`."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from urcc_hw.batch.cancelling import Guess, Learning
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.migration import MIGRATIONS
from urcc_hw.batch.options import Options
from urcc_hw.batch.parts import KINDS_OF_PART, Design, Part
from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.text_files import read_text
from urcc_hw.devices.layout import Layout
from urcc_hw.frames.table import FRAMES
from urcc_hw.measurement.cells import Cell
from urcc_hw.measurement.groups import Group
from urcc_hw.problem.model import json_digest, problem_from_json, problem_to_json
from urcc_hw.problem.settings import EXPECTATION, Setting
from urcc_hw.sampling.draws import TimePoint

FORMAT_VERSION = 3
MAX_CHARACTERS = 1_000_000_000


def design_to_json(design: Design) -> dict[str, Any]:
    points = [point._asdict() for point in design.points]
    return design._asdict() | {"frame": design.frame.to_json(), "points": points}


def manifest_text(manifest: Manifest) -> str:
    problem = manifest.problem
    content = {
        "format_version": FORMAT_VERSION,
        "batch_id": manifest.batch_id,
        "name": problem.name,
        "options": asdict(manifest.options),
        "shots": manifest.shots,
        "shot_seed": manifest.shot_seed,
        "request": manifest.request,
        "defaults": manifest.defaults,
        "parts": [part._asdict() for part in manifest.parts],
        "ancilla": manifest.bits > problem.qubits,
        "layout": manifest.layout and manifest.layout.to_json(),
        "layers": manifest.layers,
        "guess": manifest.guess and manifest.guess._asdict(),
        "learning": [learning._asdict() for learning in manifest.learning],
        "settings": [
            setting._asdict() | {"parameters": dict(setting.parameters)}
            for setting in manifest.settings
        ],
        "designs": list(map(design_to_json, manifest.designs)),
        "cells": [cell._asdict() for cell in manifest.cells],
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
    if not re.fullmatch(r"[0-9a-f]{8}", str(content.get("batch_id"))):
        raise InputError("its batch_id is not eight hexadecimal digits; restore the file")
    for earlier in range(version, FORMAT_VERSION):
        content = MIGRATIONS[earlier](content)
    return content


def _design(data: dict[str, Any]) -> Design:
    frame = FRAMES[data["frame"]["kind"]].from_json(data["frame"])
    points = [TimePoint(**point) for point in data["points"]]
    return Design(frame, data["overhead"], data["segments"], points, data.get("region"))


def _part(data: dict[str, Any]) -> Part:
    if data["kind"] not in KINDS_OF_PART:
        raise InputError(f"has a part of the unknown kind {shown(data['kind'])}; upgrade urcc-hw")
    retires = tuple((start, stop) for start, stop in data["retires"])
    return Part(**data)._replace(passes=tuple(data["passes"]), retires=retires)


def _setting(data: dict[str, Any]) -> Setting:
    if data["quantity"] != EXPECTATION or data["parameters"]:
        raise InputError(f"has the unknown setting {shown(data, 100)}; upgrade urcc-hw")
    return Setting(data["time"])


def parse_manifest(text: str) -> Manifest:
    content = _checked_content(text)
    scales = content["options"]["noise_scales"]
    return Manifest(
        batch_id=content["batch_id"],
        shot_seed=content["shot_seed"],
        problem=problem_from_json(content["problem"], content["name"]),
        settings=list(map(_setting, content["settings"])),
        groups=[Group.from_json(group) for group in content["groups"]],
        layout=Layout(**content["layout"]) if content["layout"] else None,
        options=Options(**content["options"] | {"noise_scales": scales and tuple(scales)}),
        shots=content["shots"],
        request=content["request"],
        defaults=content["defaults"],
        designs=list(map(_design, content["designs"])),
        cells=[Cell(**cell) for cell in content["cells"]],
        layers=content.get("layers"),
        guess=Guess(**content["guess"]) if content.get("guess") else None,
        learning=tuple(Learning(**learning) for learning in content.get("learning", ())),
        parts=tuple(map(_part, content["parts"])),
        seal=content["shot_manifest"],
    )


def read_manifest(path: Path) -> Manifest:
    with located(path):
        return parse_manifest(read_text(path, MAX_CHARACTERS))
