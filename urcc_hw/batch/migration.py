"""Manifests of earlier formats, brought up to date as they are read. No file is changed."""

from collections.abc import Callable
from typing import Any

from urcc_hw.sampling.draws import TimePoint
from urcc_hw.sampling.table import METHODS

Content = dict[str, Any]

# These releases stored no draws. Their circuits can be compared with their draws, or compiled
# anew, only for as long as a seed still gives those draws; after that, empty this list.
RELEASES_WITH_TODAYS_DRAWS = ("0.1.0", "0.2.0")

_FORMAT_1_DEFAULTS = {
    "shots": 100,
    "seed": 0,
    "overhead": 2.0,
    "optimize": 2,
    "synthesis_bias": 0.0,
    "method": "urcc",
    "frame": "auto",
    "grouping": "ldf",
    "allotment": "variance",
    "gateset": "cz",
    "dialect": "qasm3",
}
_FORMAT_2_OPTIONS = (
    "seed",
    "method",
    "optimize",
    "gateset",
    "synthesis_bias",
    "dialect",
    "twirl",
    "noise_scales",
)
_FORMAT_2_WORD_LIMIT = 1.05


def _from_format_1(content: Content) -> Content:
    """Format 1 had a cell for each time and group, qubit-wise groups, one frame and one pass."""
    shares = [point.pop("shares") for point in content["time_points"]]
    usual = 100 if content["options"]["method"] == "trotter" else 3000
    return content | {
        "defaults": _FORMAT_1_DEFAULTS | {"circuits": max(usual, 4 * len(content["groups"]))},
        "frame": {"kind": "commuting" if content["frame"] else "none", "terms": content["frame"]},
        "passes": ["network"],
        "groups": [group | {"clifford": []} for group in content["groups"]],
        "cells": [
            {"point": point, "group": group, "share": share}
            for point, row in enumerate(shares)
            for group, share in enumerate(row)
        ],
    }


def format_1_cell(circuit: int, group: int, times: int, groups: int) -> int:
    """Format 1's shot manifest named no cell, but its circuits took the times in turn."""
    return circuit % times * groups + group


def _from_format_2(content: Content) -> Content:
    """Format 2 had one design and one part, whose table was the shot manifest itself."""
    request = {"twirl": False, "noise_scales": None} | content["options"]
    points = content["time_points"]
    signed_words = request["gateset"] == "clifford+t" and not request["synthesis_bias"]
    for point in points:
        point["angle"] = METHODS[request["method"]].angle(TimePoint(**point))
        point["factor_limit"] = _FORMAT_2_WORD_LIMIT if signed_words else 1.0
    sizes = {name: request[name] for name in ("overhead", "segments")}
    made = {"release": content["release"], "passes": content["passes"], "retires": []}
    parts = [
        made | {"kind": "checks", "first": -4, "size": 4},
        made | {"kind": "fresh", "first": 0, "size": request["circuits"] * len(points)},
    ]
    names = {"point": "setting", "draw_class": "stratum", "chance": "probability"}
    return content | {
        "shot_seed": int(content["batch_id"], 16),
        "options": {name: request[name] for name in _FORMAT_2_OPTIONS},
        "shots": request["shots"],
        "request": request,
        "settings": [
            {"time": point["time"], "parameters": {}, "quantity": "expectation"} for point in points
        ],
        "designs": [sizes | {"frame": content["frame"], "points": points}],
        "cells": [{names.get(key, key): cell[key] for key in cell} for cell in content["cells"]],
        "parts": parts if content["shot_manifest"] else [],
    }


# Each takes the content of its version to that of the next.
MIGRATIONS: dict[int, Callable[[Content], Content]] = {1: _from_format_1, 2: _from_format_2}
