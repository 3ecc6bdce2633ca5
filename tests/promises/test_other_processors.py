"""A batch that is made with one processor's linear algebra is used with another's."""

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import urcc_hw

import harness

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        platform.machine() not in ("x86_64", "AMD64"), reason="it names x86 kernels"
    ),
]


def urcc_with(kernels, *arguments):
    finished = subprocess.run(
        [sys.executable, "-m", "urcc_hw", *map(str, arguments)],
        env=os.environ | {"OPENBLAS_CORETYPE": kernels},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@pytest.mark.parametrize(
    "command",
    [
        "pulsed.toml --method te-pai --frame trotter --steps 3",
        "kicked.toml --frame trotter --archive",
    ],
)
def test_it_is_validated_repaired_extended_and_estimated(command):
    shutil.copytree(harness.ROOT / "tests" / "data" / "inputs", ".", dirs_exist_ok=True)
    generate = ["generate", *command.split(), "-o", "b", "--circuits"]
    urcc_with("Haswell", *generate, 300)
    urcc_with("Haswell", "simulate", "b")
    before = json.loads(urcc_with("Haswell", "estimate", "b", "--json"))["estimates"]
    assert "probabilities equal" in urcc_with("Sandybridge", "validate", "b", "--sample", 2)
    next(path for path in sorted(Path("b/circuits").rglob("*")) if path.is_file()).unlink()
    urcc_with("Sandybridge", *generate, 900)
    after = json.loads(urcc_with("Sandybridge", "estimate", "b", "--json"))["estimates"]
    assert [row["value"] for row in after] == pytest.approx([row["value"] for row in before])
    assert len(json.loads(Path("b/manifest.json").read_text())["designs"]) == 1
    batch = urcc_hw.Batch("b")
    assert urcc_hw.validate(batch).largest_distance < 1e-9
    urcc_hw.simulate(batch)
    harness.assert_agrees(urcc_hw.estimate(batch), urcc_hw.exact_values(batch.problem), 0.1)
