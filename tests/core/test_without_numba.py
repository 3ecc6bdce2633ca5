"""The same runs with the lean compiler, with plain `numba.njit`, and as Python."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from urcc_hw.core import jit, plain_compiler
from urcc_hw.core.source_digest import source_digest
from urcc_hw.simulation.state_vector import probabilities

import harness

SCRIPT = Path(__file__).with_name("small_runs.py")
AS_PYTHON = {"NUMBA_DISABLE_JIT": "1"}
PLAIN = {"URCC_PLAIN_NUMBA": "1"}
BREAKAGES = {
    "a module is gone": "sys.modules['numba.core.compiler_lock'] = None",
    "a class is gone": "del numba.core.codegen.JITCodeLibrary",
    "a function is gone": "del numba.core.cgutils.raw_memcpy",
    "a later release": "numba.__version__ = '1.0.0'",
    "an odd release": "numba.__version__ = '0+unknown'",
}
# Numba itself needs what was broken, so that is mended once the package has made its choice.
WITH_A_BREAKAGE = """
import runpy, sys, numba, numba.core.cgutils, numba.core.codegen
modules = dict(sys.modules)
kept = [(vars(m), dict(vars(m))) for m in (numba, numba.core.cgutils, numba.core.codegen)]
{}
from urcc_hw.core import jit
sys.modules.update(modules)
for names, originals in kept:
    names.update(originals)
"""


def python(*arguments, **settings):
    inherited = {k: v for k, v in os.environ.items() if k not in AS_PYTHON | PLAIN}
    paths = os.pathsep.join(filter(None, [str(harness.ROOT), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-W", "error", *map(str, arguments)],
        env=inherited | {"PYTHONPATH": paths} | settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def report_of(folder, *names, prelude="", **settings):
    """Do the named runs, or all of them, in a new process, and return what they gave."""
    Path(folder).mkdir()
    script = f"{prelude}\nimport runpy; runpy.run_path({str(SCRIPT)!r}, run_name='__main__')"
    python("-c", script, Path(folder).absolute(), *names, **settings)
    return json.loads(Path(folder, "report.json").read_text())


def assert_same_results(found, expected):
    assert found["results"].keys() == expected["results"].keys() != set()
    for name, results in expected["results"].items():
        for kind, values in results.items():
            alike = values if kind == "gates" else pytest.approx(values, rel=1e-9, abs=1e-9)
            assert values and found["results"][name][kind] == alike, (name, kind)


def test_a_run_as_python_gives_the_compiled_results():
    found = report_of("python", "quick", **AS_PYTHON)
    assert found["mode"] == "python"
    assert_same_results(found, report_of("compiled", "quick"))


@pytest.mark.slow
def test_every_kernel_gives_the_compiled_results_as_python(tmp_path):
    """A kernel that no run reaches needs a new run in `small_runs.py`."""
    found = report_of("python", **AS_PYTHON, URCC_CACHE_DIR=str(tmp_path / "cache"))
    assert found["unreached"] == []
    assert_same_results(found, report_of("compiled"))


@pytest.mark.slow
def test_plain_numba_gives_the_same_results_when_asked_for_and_when_internals_are_missing(tmp_path):
    expected, cache = report_of("usual", "quick"), {"URCC_CACHE_DIR": str(tmp_path / "cache")}
    asked_for = report_of("asked", "quick", **PLAIN, **cache)
    breakage = WITH_A_BREAKAGE.format(BREAKAGES["a module is gone"])
    fallen_back = report_of("broken", "quick", prelude=breakage, **cache)
    for found in (asked_for, fallen_back):
        assert found["mode"] == "plain"
        assert_same_results(found, expected)


@pytest.mark.slow
@pytest.mark.parametrize("breakage", BREAKAGES)
def test_changed_internals_lead_to_plain_numba(breakage):
    assert python("-c", WITH_A_BREAKAGE.format(BREAKAGES[breakage]) + "print(jit.MODE)") == "plain"


def test_a_tested_numba_does_not_fall_back():
    """The fallback is silent, so a slip in the lean compiler's imports would otherwise hide."""
    if jit.MODE == "python" or os.environ.get("URCC_PLAIN_NUMBA"):
        pytest.skip("another mode was asked for")
    from urcc_hw.core.lean_compiler import NEWEST_TESTED_NUMBA, OLDEST_TESTED_NUMBA

    release = tuple(map(int, numba.__version__.split(".")[:2]))
    tested = OLDEST_TESTED_NUMBA <= release <= NEWEST_TESTED_NUMBA
    assert ("lean" if tested else "plain") == jit.MODE


@pytest.mark.skipif(jit.MODE == "python", reason="nothing is compiled")
def test_plain_numba_caches_only_in_the_folder_of_the_source(tmp_path, monkeypatch):
    monkeypatch.setenv("URCC_CACHE_DIR", str(tmp_path))
    function, usual = probabilities.py_func, numba.config.CACHE_DIR
    folder = Path(plain_compiler.plain_kernel(function).stats.cache_path).relative_to(tmp_path)
    assert source_digest(function.__module__)[:24] in str(folder)
    assert usual == numba.config.CACHE_DIR
    # Numba would use __pycache__ in place of a folder that cannot be made.
    Path("file").touch()
    monkeypatch.setenv("URCC_CACHE_DIR", str(tmp_path / "file"))
    assert plain_compiler.plain_kernel(function).stats.cache_path is None
