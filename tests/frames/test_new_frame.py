"""A new frame is one file and one line in the table, and a stored one needs no search."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import urcc_hw

import harness

# The strongest term is applied exactly.
NEW_FILE = """
from dataclasses import dataclass

from urcc_hw.core.pauli import Pauli
from urcc_hw.frames.commuting import CommutingFrame
from urcc_hw.frames.frame import Frame
from urcc_hw.sampling.components import term_strengths


@dataclass(frozen=True)
class StrongestTerm(Frame):
    kind = "strongest"
    label: str

    @classmethod
    def candidates(cls, problem, components, goal):
        strengths = term_strengths(components)
        yield cls(max(strengths, key=strengths.get).label)

    @classmethod
    def from_json(cls, data):
        return cls(data["label"])

    def to_json(self):
        return super().to_json() | {"label": self.label}

    @property
    def exact_strings(self):
        return (Pauli.from_label(self.label),)

    def evolution(self, problem, components):
        return CommutingFrame(self.exact_strings).evolution(problem, components)
"""
PROBLEM = {
    "hamiltonian": ["3 Z0 Z1", "0.4 X0 + 0.3 Y1"],
    "observables": {"o": "X0 + Y0 Z1"},
    "time": 0.9,
    "initial_state": "+0",
}


def output_of(program):
    """Run a program in a new interpreter, and return the JSON that it prints."""
    settings = os.environ | {"PYTHONPATH": str(harness.ROOT)}
    return json.loads(subprocess.check_output([sys.executable, "-c", program], env=settings))


def test_a_frame_needs_only_its_file_and_its_line():
    Path("strongest.py").write_text(NEW_FILE)
    value, stderr, strength = output_of(f"""
from urcc_hw.frames.table import FRAMES
FRAMES.places["strongest"] = "strongest:StrongestTerm"

import json, urcc_hw
urcc_hw.generate(urcc_hw.Problem(**{PROBLEM}), "b", frame="strongest", circuits=500, workers=1)
urcc_hw.simulate("b")
row = urcc_hw.estimate("b")["o"]
print(json.dumps([row.value, row.stderr, urcc_hw.status("b").times[0].strength]))
""")
    assert strength == pytest.approx(0.7 * 0.9, rel=1e-12)
    exact = urcc_hw.exact_values(urcc_hw.Problem(**PROBLEM))["o", 0.9]
    assert abs(value - exact) < harness.SIGMAS * stderr < abs(exact - 1) / 4


def test_a_stored_batch_is_opened_and_estimated_without_the_search():
    folder = harness.ROOT / "tests" / "data" / "format-2" / "te-pai-trotter"
    modules = output_of(f"""
import json, shutil, sys, urcc_hw
urcc_hw.estimate(urcc_hw.Batch(shutil.copytree({str(folder)!r}, "copy")))
print(json.dumps(list(sys.modules)))
""")
    assert "urcc_hw.frames.trotter.frame" in modules
    assert "urcc_hw.frames.trotter_search" not in modules
