"""Real processes, real kills, and a real limit on writing."""

import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.generation import destination

import harness

pytestmark = pytest.mark.slow
GENERATE = ["generate", "spin3", "--circuits", "3000", "--shots", "5", "--frame", "none"]


def start(*arguments, **settings):
    command = [sys.executable, "-m", "urcc_hw", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **settings
    )


def kill_when(process, pattern):
    while not any(Path().glob(pattern)):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.001)
    process.kill()
    process.communicate()


def limited(kind, limit):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (limit, limit))}


@pytest.fixture
def whole(urcc):
    urcc(*GENERATE, "-o", "whole")
    return harness.snapshot("whole")


@pytest.mark.parametrize("flags", [[], ["--archive"]])
def test_a_killed_generate_is_refused_and_then_resumes_to_the_same_bytes(urcc, flags):
    urcc(*GENERATE, *flags, "-o", "whole")
    kill_when(
        start(*GENERATE, *flags, "-o", "cut", "--workers", 1),
        "cut/circuits/0002*" if not flags else "cut/circuits/0001.zip",
    )
    for command in ("status", "simulate", "validate", "estimate", "jobs"):
        assert "unfinished" in urcc(command, "cut")[2]
    status, _, errors = urcc(*GENERATE, *flags, "-o", "cut")
    assert status == 0 and "already written" in errors
    assert harness.snapshot("cut") == harness.snapshot("whole")


@pytest.mark.parametrize("flags", [[], ["--archive"]])
def test_a_killed_extension_leaves_the_batch_usable_and_resumes_to_the_same_bytes(
    urcc, whole, flags
):
    more = [*GENERATE, *flags, "--circuits", 7000]
    shutil.copytree("whole", "cut")
    urcc(*more, "-o", "whole")
    kill_when(start(*more, "-o", "cut", "--workers", 1), "cut/circuits/0005*")
    assert urcc_hw.validate("cut", sample=1).files == 3004
    status, _, errors = urcc(*more, "-o", "cut")
    assert status == 0 and "already written" in errors
    assert harness.snapshot("cut") == harness.snapshot("whole")


@pytest.mark.parametrize("command", ["simulate", "import"])
def test_a_kill_while_storing_results_leaves_the_stored_ones_whole(urcc, whole, command):
    urcc_hw.simulate(shutil.copytree("whole", "other"), seed=1)
    file = next(Path("other").glob("results/*/original/*"))
    urcc_hw.simulate("whole")
    before = urcc_hw.estimate("whole", origin="simulation")
    arguments = [command, "whole", *(["--seed", 1] if command == "simulate" else [file])]
    kill_when(start(*arguments), "whole/.staging/*")
    assert urcc_hw.estimate("whole") == before
    assert urcc(*arguments)[1] == "imported 15,000 shots of 3,000 circuits\n"


def test_two_commands_at_once_do_the_work_once(whole):
    for arguments in ([*GENERATE, "-o", "both"], ["simulate", "both"]):
        processes = [start(*arguments), start(*arguments)]
        assert [(process.communicate(), process.returncode)[1] for process in processes] == [0, 0]
    assert {k: v for k, v in harness.snapshot("both").items() if "results" not in k} == whole
    assert urcc_hw.status("both").times[0].shots == 15_000


def test_a_write_that_fails_midway_loses_nothing(urcc, whole):
    full_disk = limited(resource.RLIMIT_FSIZE, 100_000)
    process = start(*GENERATE, "-o", "full", **full_disk)
    assert "urcc: error:" in process.communicate()[1] and process.returncode == 1
    assert urcc(*GENERATE, "-o", "full")[0] == 0
    assert harness.snapshot("full") == whole
    urcc_hw.simulate("full")
    before = harness.snapshot("full")
    process = start("import", "full", next(Path("full").glob("results/*/original/*")), **full_disk)
    assert "Traceback" not in process.communicate()[1] and process.returncode == 1
    assert harness.snapshot("full") == before


def test_too_little_free_space_is_refused_before_anything_is_written(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=10**6)
    monkeypatch.setattr(destination.shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match=r"needs about .* MB, and 1 MB is free"):
        urcc_hw.generate("spin3", "big")
    assert not Path("big").exists()


@pytest.mark.parametrize("archive", [False, True])
def test_a_batch_extends_to_what_a_larger_one_would_be_and_keeps_its_results(archive):
    def generate(folder, circuits):
        return urcc_hw.generate("h2", folder, circuits=circuits, archive=archive)

    urcc_hw.simulate(generate("grown", 1100))
    before = urcc_hw.estimate("grown")["energy"]
    grown = harness.snapshot(generate("grown", 2100))
    large = harness.snapshot(generate("large", 2100))
    assert {k: v for k, v in grown.items() if k.startswith("circuits")} == {
        k: v for k, v in large.items() if k.startswith("circuits")
    }
    after = urcc_hw.estimate("grown")["energy"]
    assert (after.value, after.missing_circuits) == (before.value, 1000)
    assert urcc_hw.simulate("grown").circuits == 1000


def test_every_command_reads_archives_and_they_unpack_to_the_loose_files(batch):
    packed = urcc_hw.generate(harness.tiny_problem(), "packed", circuits=40, shots=5, archive=True)
    assert sorted(path.name for path in Path("packed/circuits").iterdir()) == [
        "0000.zip",
        "checks.zip",
    ]
    assert urcc_hw.validate(packed, sample=1).files == 44
    assert urcc_hw.simulate(packed) == urcc_hw.simulate(batch)
    assert urcc_hw.estimate(packed) == urcc_hw.estimate(batch)
    shard = Path("packed/circuits/0000.zip")
    shutil.unpack_archive(shard, "unpacked")
    assert harness.snapshot("unpacked/circuits/0000") == harness.snapshot(
        batch.path / "circuits/0000"
    )
    shard.write_bytes(shard.read_bytes()[:5000])
    with pytest.raises(InputError, match="archive is damaged"):
        urcc_hw.validate("packed")


LIMITS = """
import gzip, pathlib, urcc_hw
pathlib.Path("bomb.gz").write_bytes(gzip.compress(b" " * 10**7) * 100)
for fields in [
    {"hamiltonian": ("9**9**9**9**t", "X0")},
    {"hamiltonian": ("+".join(["sin(1e9*t)"] * 3000), "X0")},
    {"hamiltonian": ("1/(t - 0.5)", "X0")},
    {"hamiltonian": "X999999999"},
    {"hamiltonian": {"file": "bomb.gz"}},
    {"hamiltonian": "1e9 X0 + 1e9 Z0"},
    {"qubits": 10**12},
]:
    try:
        base = {"hamiltonian": "X0", "observables": {"z": "Z0"}, "time": 1, "initial_state": "0"}
        urcc_hw.generate(urcc_hw.Problem(**base | fields))
    except urcc_hw.InputError:
        print("refused")
"""


def test_input_past_a_limit_is_refused_under_a_memory_cap():
    cap = limited(resource.RLIMIT_DATA, 1_500_000_000)
    finished = subprocess.run([sys.executable, "-c", LIMITS], capture_output=True, text=True, **cap)
    assert finished.stdout.split() == ["refused"] * 7, finished.stderr
