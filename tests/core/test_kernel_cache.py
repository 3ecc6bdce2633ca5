import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import harness

COUNT = """
import numpy as np
from urcc_hw.compiler.gates import GATE, Circuits, gate_counts
print(gate_counts(Circuits(np.array([0, 3]), np.zeros(3, GATE)), 1)[0, 0])
"""


def python(*arguments, **settings):
    settings = os.environ | {"PYTHONPATH": "copy", "URCC_CACHE_DIR": "cache"} | settings
    done = subprocess.run(
        [sys.executable, *arguments], env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), "compiling" in done.stderr


@pytest.mark.slow
def test_a_kernel_is_kept_unless_it_is_damaged_or_its_imports_change():
    shutil.copytree(harness.ROOT / "urcc_hw", "copy/urcc_hw")
    assert [python("-c", COUNT), python("-c", COUNT)] == [("3", True), ("3", False)]
    (stored,) = (own for own in Path("cache/kernels").iterdir() if own.suffix != ".lock")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert [python("-c", COUNT), python("-c", COUNT)] == [("3", True), ("3", False)]
    with Path("copy/urcc_hw/core/jit.py").open("a") as imported:
        imported.write("\n")
    assert python("-c", COUNT) == ("3", True)
    assert python("-c", COUNT, URCC_CACHE_DIR=str(stored)) == ("3", True)  # not a folder


@pytest.mark.slow
def test_a_built_wheel_runs_and_plans_without_compiling(tmp_path, urcc):
    building = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(building, cwd=harness.ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("copy")
    for command in ("run", "plan"):
        assert python("-m", "urcc_hw", command, "spin3") == (
            urcc(command, "spin3")[1].strip(),
            False,
        )
