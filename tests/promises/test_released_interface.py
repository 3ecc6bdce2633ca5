import dataclasses
import inspect
import json
import runpy
import typing
from pathlib import Path

import pytest

import urcc_hw
from urcc_hw.planning.choices import DEFAULTS
from urcc_hw.planning.request import Request

import harness
import interface

LISTINGS = sorted((harness.ROOT / "tests" / "data").glob("interface-*.json"))


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("program_*.py")), ids=lambda path: path.stem
)
def test_a_program_written_against_a_release_runs(path):
    assert runpy.run_path(path)["result"].origin == "device"


@pytest.mark.parametrize("path", LISTINGS, ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_is_still_there(path):
    released, now = json.loads(path.read_text()), interface.describe()
    for name, then in released["functions"].items():
        own = now["functions"][name]
        assert own["positional"][: len(then["positional"])] == then["positional"], name
        assert set(then["keywords"]) <= set(own["keywords"]), name
        assert set(own["required"]) <= set(then["required"]), name
    for part in ("classes", "flags"):
        for name, members in released[part].items():
            assert set(members) <= set(now[part][name]), name


def own_types(hint):
    for inner in typing.get_args(hint):
        yield from own_types(inner)
    if inspect.isclass(hint) and hint.__module__.startswith("urcc_hw"):
        yield hint


def test_every_type_that_a_user_is_given_is_exported():
    hints = []
    for item in (getattr(urcc_hw, name) for name in urcc_hw.__all__):
        if inspect.isfunction(item):
            hints.append(inspect.signature(item).return_annotation)
        elif dataclasses.is_dataclass(item):
            hints.extend(field.type for field in dataclasses.fields(item))
    kinds = {kind for hint in hints for kind in own_types(hint)}
    assert len(kinds) > 10
    assert all(getattr(urcc_hw, kind.__name__) is kind for kind in kinds)


def test_the_defaults_are_the_same_wherever_they_are_written():
    for name, value in DEFAULTS.items():
        assert urcc_hw.generate.__kwdefaults__[name] in (value, None)
        assert urcc_hw.plan.__kwdefaults__.get(name) in (value, None)
        assert getattr(Request(), name) in (value, None)
