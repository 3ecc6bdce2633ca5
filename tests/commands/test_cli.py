import inspect
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import urcc_hw
from urcc_hw.cli.arguments import build_parser
from urcc_hw.cli.main import main

import harness

COMMANDS = next(a for a in build_parser()._actions if a.dest == "command").choices


def test_the_way_from_a_problem_to_json(urcc):
    assert urcc("generate", "spin3", "-o", "b", "--circuits", "1e2", "--shots", 7)[0] == 0
    assert "100 circuits are still to run" in urcc("status", "b")[1]
    assert urcc("simulate", "b")[:2] == (0, "imported 700 shots of 100 circuits\n")
    status, output, _ = urcc("estimate", "b", "--json", "--confidence", 0.9)
    rows = json.loads(output)["estimates"]
    assert status == 0
    assert [row["observable"] for row in rows] == ["z1", "current"]
    assert {"time", "value", "stderr", "interval", "bound", "circuits", "shots"} <= set(rows[0])
    assert rows[0]["interval"] == list(urcc_hw.estimate("b", confidence=0.9)["z1"].interval)


def test_run_prints_the_exact_values_and_leaves_nothing(urcc, tmp_path):
    status, output, _ = urcc("run", "spin3", "--circuits", 300)
    assert status == 0
    assert "0.719339" in output and "-0.806238" in output
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "line",
    [
        "",
        "rnu spin3",
        "run nothing",
        "run chain100 --steps 0",
        "run spin3 --circuits many",
        "run spin3 --confidence 95 -o out",
        "generate spin3 --optimize 9",
        "generate spin3 --overhead 2 --segments 4",
        "generate h2 --segments 1 --frame none",
        "generate spin3 -o batch",
        "generate spin3 --synthesis-bias 1e-3",
        "generate spin3 --gateset clifford+t --synthesis-bias 1e-14",
        "generate spin3 --gateset clifford+t --synthesis-bias -1",
        "dyson chain100",
        "generate spin3 --method te-pai --segments 5",
        "generate spin3 --method trotter --overhead 3",
        "generate spin3 --error 0.1 --circuits 50",
        "generate spin3 --error 1e-9 --overhead 2",
        "plan spin3 --error 0",
        "plan spin3 --gate-error 1",
        "plan spin3 --shot-price 0",
        "status nowhere",
        "estimate .",
        "estimate batch",
        "import batch missing.jsonl",
        "import batch batch/circuits.csv",
        "simulate batch --engine slow",
    ],
)
def test_refused_input_gives_status_2_and_one_line(urcc, batch, tmp_path, line):
    before = harness.snapshot(tmp_path)
    status, output, errors = urcc(*line.split())
    assert (status, output) == (2, "")
    assert errors.splitlines()[-1].startswith("urcc: error: ")
    assert "; " in errors.splitlines()[-1]
    assert harness.snapshot(tmp_path) == before


def test_a_file_name_cannot_break_the_message_into_lines(urcc):
    Path("a\nb.toml").write_text("=")
    assert urcc("run", "a\nb.toml")[2].count("\n") == 1


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_a_function_with_the_same_options(name):
    functions = [getattr(urcc_hw, "import_" if name == "import" else name)]
    functions += [urcc_hw.generate] * (name == "run")
    accepted = {key for function in functions for key in inspect.signature(function).parameters}
    offered = {action.dest for action in COMMANDS[name]._actions} - {"help", "json"}
    assert offered == accepted - {"options"}


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy"}),
        (["run", "spin3", "--circuits", "9"], {"cirq", "sympy", "openqasm3"}),
    ],
)
def test_heavy_libraries_are_imported_only_when_needed(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "urcc_hw", *arguments]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "urcc_hw.cli.main" in imported
    assert not imported & unwanted


def test_help_puts_the_usual_options_first_and_loses_none(capsys):
    with pytest.raises(SystemExit):
        main(["generate", "--help"])
    usual, further = capsys.readouterr().out.split("further options")
    assert "--device" in usual and "--twirl" in further
    assert usual.count("\n  -") <= 8 and (usual + further).count("\n  -") == 28


@pytest.mark.slow
def test_far_deeper_defaults_get_the_command_for_a_shallower_batch(urcc):
    Path("my chip.json").write_text(json.dumps(harness.line_device(17)))
    Path("p.toml").write_text(
        'lattice = { chain = 16 }\ntime = 2\ninitial_state = { repeat = "0" }\n'
        'hamiltonian = [{ sites = "X[i]", bonds = "Z[i] Z[j]" }]\nobservables.m.sites = "Z[i]"'
    )
    errors = urcc("generate", "p.toml", "--device", "my chip.json", "--circuits", 20, "--twirl")[2]
    (command,) = re.findall("also with no bias: urcc (.*)", errors)
    status, _, errors = urcc(*shlex.split(command))
    assert status == 0 and "no bias" not in errors and "--twirl" in command
    deep, shallow = (
        sum(int(row["two_qubit_depth"]) for row in harness.rows_of(f"qasm_out/{name}"))
        for name in ("p", "p-te-pai")
    )
    assert deep > 2 * shallow


def test_long_work_shows_on_a_terminal_only(urcc, monkeypatch):
    arguments = "plan", "h2", "--method", "te-pai", "--overhead", 2
    assert "planning" not in urcc(*arguments)[2]
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True, raising=False)
    assert "planning te-pai: 00:00" in urcc(*arguments)[2]
