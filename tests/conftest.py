import os

import pytest

import urcc_hw
from urcc_hw.cli.main import main

import harness

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("urcc_hw.batch.seeds._in_this_program", {})


@pytest.fixture
def batch(tmp_path):
    return urcc_hw.generate(harness.tiny_problem(), tmp_path / "batch", circuits=40, shots=5)


@pytest.fixture
def urcc(capsys):
    """Runs a command line, and gives its exit status, standard output and standard error."""

    def call(*arguments):
        capsys.readouterr()
        status = main([os.fspath(a) if isinstance(a, os.PathLike) else str(a) for a in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def network_only(monkeypatch):
    """Small problems then keep circuits as deep as their draws, and are not rebuilt."""
    for user in ("design", "gate_pilot"):
        monkeypatch.setattr(f"urcc_hw.planning.{user}.passes_for", lambda *_: ["network"])
