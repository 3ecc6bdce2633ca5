"""Manifests of earlier formats, brought up to date as they are read. No file is changed."""

from collections.abc import Callable
from typing import Any

Content = dict[str, Any]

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


def _from_format_1(content: Content) -> Content:
    """It had a cell for each time and group, qubit-wise groups, one kind of frame and one pass."""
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
    """Its shot manifest named no cell, but its circuits took the times in turn."""
    return circuit % times * groups + group


# Each takes the content of its version to that of the next.
MIGRATIONS: dict[int, Callable[[Content], Content]] = {1: _from_format_1}
