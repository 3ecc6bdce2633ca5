import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from urcc_hw.core.jit import MODE

import harness

lean_only = pytest.mark.skipif(MODE != "lean", reason="only the lean compiler has this cache")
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
@lean_only
def test_a_kernel_is_kept_unless_it_is_damaged_or_its_imports_change():
    shutil.copytree(harness.ROOT / "urcc_hw", "copy/urcc_hw")
    assert [python("-c", COUNT), python("-c", COUNT)] == [("3", True), ("3", False)]
    (stored,) = (path for path in Path("cache/kernels").iterdir() if path.suffix != ".lock")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert [python("-c", COUNT), python("-c", COUNT)] == [("3", True), ("3", False)]
    with Path("copy/urcc_hw/core/jit.py").open("a") as imported:
        imported.write("\n")
    assert python("-c", COUNT) == ("3", True)
    assert python("-c", COUNT, URCC_CACHE_DIR=str(stored)) == ("3", True)  # It is not a folder.


@pytest.mark.slow
@lean_only
def test_a_built_wheel_runs_and_plans_without_compiling(tmp_path, urcc):
    building = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(building, cwd=harness.ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("copy")
    for command in ("run", "plan"):
        expected = urcc(command, "spin3")[1].strip()
        assert python("-m", "urcc_hw", command, "spin3") == (expected, False)


@pytest.mark.slow
@pytest.mark.skipif(MODE == "python", reason="nothing is compiled")
def test_plain_numba_keeps_a_kernel_until_its_imports_change():
    shutil.copytree(harness.ROOT / "urcc_hw", "copy/urcc_hw")
    runs = [python("-c", COUNT, URCC_PLAIN_NUMBA="1") for _ in range(2)]
    with Path("copy/urcc_hw/core/pauli.py").open("a") as imported:
        imported.write("\n")
    runs.append(python("-c", COUNT, URCC_PLAIN_NUMBA="1"))
    assert runs == [("3", True), ("3", False), ("3", True)]
