"""The command line. An option that is not given is left out, so the function's default holds."""

import argparse
from typing import Any

from urcc_hw.cli.parser import ErrorsByName, Parser, count, rates
from urcc_hw.core.choices import (
    DEFAULT_CIRCUITS,
    DEFAULT_SHOTS,
    FORMATS,
    MAX_LEVEL,
    ORIGINS,
    WEIGHTS,
)
from urcc_hw.core.version import __version__
from urcc_hw.devices.providers import PROVIDERS
from urcc_hw.planning.choices import CHOICES, DEFAULTS
from urcc_hw.simulation.table import ENGINES

_DESCRIPTION = """Time-dependent Hamiltonian simulation with no algorithmic bias.

Try 'urcc run spin3'. For an experiment:

  urcc plan PROBLEM --error 0.02   compare the methods; it prints the next command
  urcc generate PROBLEM ...        write the circuits into a folder, DIR
  urcc simulate DIR                or run them on a device, and: urcc import DIR FILE
  urcc estimate DIR                the values, with their error bars"""
_USUAL = {
    "run": "--error --method --circuits --shots --output",
    "plan": "--error --device --gate-error --provider --method --cancel-noise",
    "generate": "--method --error --circuits --shots --device --dialect --cancel-noise --output",
    "import": "--format",
    "estimate": "--csv --correct-readout --extrapolate",
}
_ERROR_HELP = "the half-width of the widest 95%% interval; NAME=E is for one observable"
_GATE_ERROR_HELP = {
    "plan": "the error rate of a two-qubit gate (default: the device's)",
    "generate": "the rate to guess for --cancel-noise, where the device has none (default: 0.005)",
    "run": "the error rate of a simulated two-qubit gate, and the guess for --cancel-noise",
}
_CHOICE_HELP = {
    "method": "urcc and te-pai have no bias, and te-pai is shallower",
    "frame": "what is applied exactly, and not sampled; auto takes the cheapest",
    "grouping": "how terms share measurement bases",
    "allotment": "what a group's share of the circuits follows",
    "gateset": "the gates in the files",
    "dialect": "the form of the files",
}


def _add_problem(parser: Any) -> None:
    parser.add_argument(
        "problem", metavar="PROBLEM", help="a TOML file, or a bundled example such as spin3 or h2"
    )


def _add_seed(parser: Any, what: str) -> None:
    parser.add_argument("--seed", type=count, metavar="K", help=f"fixes the {what} (default: 0)")


def _add_workers(parser: Any) -> None:
    parser.add_argument("--workers", type=count, metavar="W", help="cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to do the work on")


def _add_json(parser: Any) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")


def _add_confidence(parser: Any) -> None:
    parser.add_argument(
        "--confidence", type=float, metavar="P", help="level of the error bars (default: 0.95)"
    )


def _add_origin(parser: Any) -> None:
    parser.add_argument(
        "--origin", choices=ORIGINS, help="whose results to use (default: the device's, if any)"
    )


def _add_circuit_options(parser: Any, command: str) -> None:
    add, planning = parser.add_argument, command == "plan"
    chosen = "the cheapest" if planning else "{}, or with --error the cheapest"
    add(
        "--shots",
        type=count,
        metavar="S",
        help=f"shots of each circuit (default: {chosen.format(DEFAULT_SHOTS)})",
    )
    add(
        "--overhead",
        type=float,
        metavar="G",
        help="the weight: higher gives shorter circuits and wider error bars "
        f"(default: {chosen.format(2)})",
    )
    add(
        "--steps",
        type=count,
        metavar="R",
        help="of the Trotter frame, to each time (default: the cheapest)",
    )
    add("--dt", type=float, metavar="TAU", help="in place of --steps: the length of a step")
    add(
        "--optimize",
        type=int,
        choices=range(MAX_LEVEL + 1),
        help="0: the paper's construction; 1: quick; 2: fewest gates (default: 2)",
    )
    for name, choices in CHOICES.items():
        default = "all" if planning and name == "method" else DEFAULTS[name]
        add(f"--{name}", choices=list(choices), help=f"{_CHOICE_HELP[name]} (default: {default})")
    add("--twirl", action="store_true", help="random Paulis around each two-qubit gate and readout")
    add(
        "--noise-scales",
        type=rates,
        metavar="1,3,5",
        help="fold each draw to these multiples of its noise, for estimate --extrapolate",
    )
    add(
        "--barriers",
        action=argparse.BooleanOptionalAction,
        help="keep folds, twirls and layers apart in the files (default: with --cancel-noise, "
        "or --dialect ibm)",
    )
    add(
        "--cancel-noise",
        action="store_true",
        help="twirl, insert known Paulis, and add the circuits that learn the noise",
    )
    add("--gate-error", type=float, metavar="P", help=_GATE_ERROR_HELP[command])
    add(
        "--randomisations",
        type=count,
        metavar="K",
        help="circuits that share a draw, and differ only in one-qubit gates "
        f"(default: {'the cheapest' if planning else 1})",
    )
    add("--device", metavar="FILE", help="a coupling graph to compile for (default: all pairs)")
    add(
        "--synthesis-bias",
        type=float,
        metavar="B",
        help="for clifford+t: a limit on the bias of any estimate (default: 0, unbiased)",
    )


def _add_batch_options(parser: Any, command: str, output_help: str) -> None:
    add = parser.add_argument
    _add_problem(parser)
    add("-o", "--output", metavar="DIR", help=output_help)
    add(
        "--circuits",
        type=count,
        metavar="N",
        help=f"circuits for each time, all groups together (default: {DEFAULT_CIRCUITS})",
    )
    add("--error", action=ErrorsByName, metavar="E", help=f"in place of --circuits: {_ERROR_HELP}")
    _add_seed(parser, "draws")
    add(
        "--segments", type=count, metavar="N", help="the number of segments, in place of --overhead"
    )
    _add_circuit_options(parser, command)
    add("--archive", action="store_true", help="write zip archives of 1,000 circuits each")
    _add_workers(parser)


def _add_plan_options(parser: Any) -> None:
    add = parser.add_argument
    _add_problem(parser)
    add("--error", action=ErrorsByName, metavar="E", help=f"{_ERROR_HELP} (default: 0.05)")
    add(
        "--idle-error", type=float, metavar="P", help="that of a qubit that waits for one such gate"
    )
    add("--provider", choices=PROVIDERS, help="whose limits, list prices and dialect to use")
    add("--job-price", type=float, metavar="X", help="the fee for each job")
    add("--circuit-price", type=float, metavar="X", help="the fee for each circuit")
    add("--shot-price", type=float, metavar="X", help="the fee for each shot")
    _add_circuit_options(parser, "plan")
    _add_json(parser)


def _add_result_options(parser: Any) -> None:
    add = parser.add_argument
    _add_confidence(parser)
    _add_origin(parser)
    add("--no-centring", dest="centring", action="store_false", help="use the paper's estimator")
    add(
        "--weights", choices=WEIGHTS, help="one for each term, or for each circuit (default: local)"
    )
    add(
        "--correct-readout", action="store_true", help="also give values with readout errors undone"
    )
    add("--normalise", action="store_true", help="also give values divided by the measured damping")
    add("--extrapolate", action="store_true", help="also give values extrapolated to no noise")
    add("--noise-model", metavar="FILE", help="the noise to cancel, in place of the learned one")


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="urcc",
        description=_DESCRIPTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="Exit status: 0 done, 2 refused input, 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"urcc-hw {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, on_batch: bool = True) -> Any:
        first = "DIR FILE ..." if name == "import" else "DIR" if on_batch else "PROBLEM"
        added = commands.add_parser(
            name,
            usual=_USUAL.get(name, ""),
            usage=f"urcc {name} {first} [options]",
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
        )
        if on_batch:
            added.add_argument("directory", metavar="DIR", help="the batch folder")
        return added

    run = command("run", "generate, simulate, estimate, and compare with the exact values", False)
    _add_batch_options(run, "run", "keep the batch in this folder")
    _add_confidence(run)
    _add_json(run)

    _add_plan_options(
        command("plan", "compare the methods' costs, before any file is written", False)
    )

    generate = command("generate", "write a batch of QASM files with its shot manifest", False)
    _add_batch_options(
        generate, "generate", "the batch folder (default: qasm_out/<the problem's name>)"
    )

    validate = command("validate", "check the files with Cirq and the reference parser")
    validate.add_argument(
        "--sample", type=count, metavar="N", help="files that get the slow checks (default: 5)"
    )

    simulate = command("simulate", "run the QASM files locally and import the outcomes")
    simulate.add_argument(
        "--engine",
        choices=["auto", *ENGINES],
        help="the simulator (default: fast, and past 26 qubits mps)",
    )
    _add_seed(simulate, "shots")
    for flag, gate in (
        ("--gate-error", "a two-qubit gate"),
        ("--one-qubit-error", "a one-qubit gate"),
    ):
        simulate.add_argument(
            flag, type=float, metavar="P", help=f"depolarising noise of {gate} (default: 0)"
        )
    simulate.add_argument(
        "--readout-error",
        type=rates,
        metavar="P[,Q]",
        help="the probability of misreading a bit, or a 0 and a 1 (default: 0)",
    )
    simulate.add_argument(
        "--noise-model",
        metavar="FILE",
        help="errors by coupler and qubit, as urcc noise saves them",
    )
    _add_workers(simulate)

    jobs = command("jobs", "split what is still to run into jobs within a provider's limits")
    jobs.add_argument("--provider", choices=PROVIDERS, help="whose limits to keep")
    jobs.add_argument(
        "--max-circuits", type=count, metavar="N", help="in a job (default: the provider's, or 300)"
    )
    jobs.add_argument(
        "--max-shots", type=count, metavar="N", help="in a job, all circuits together"
    )
    _add_json(jobs)

    importer = command("import", "store measured results in their batch")
    importer.add_argument("results", nargs="+", metavar="FILE", help="result files or folders")
    importer.add_argument(
        "--job",
        type=count,
        metavar="N",
        help="whose order results without ids have; 0 is circuits.csv",
    )
    importer.add_argument(
        "--skip-checks",
        action="store_true",
        help="store them even if their check circuits are wrong",
    )
    importer.add_argument(
        "--format", choices=FORMATS, help="needed where a file does not reveal its bit order"
    )

    importer.add_argument(
        "--origin", choices=ORIGINS, help="simulation keeps a rehearsal apart (default: device)"
    )
    importer.add_argument(
        "--run", metavar="NAME", help="results under different names always add up, however alike"
    )

    _add_json(command("status", "describe a batch, and say what is still to run"))

    estimate = command("estimate", "compute the observables and their error bars")
    _add_result_options(estimate)
    estimate.add_argument("--csv", metavar="FILE", help="write the estimates to this file too")
    _add_json(estimate)

    noise = command("noise", "show the noise that was learned, and how well its model holds")
    noise.add_argument("-o", "--output", metavar="FILE", help="save the model, for --noise-model")
    _add_origin(noise)
    _add_json(noise)

    _add_result_options(command("report", "write report.html, one page with plots, into the batch"))

    dyson = command(
        "dyson", "estimate classically, for short times and any number of qubits", False
    )
    _add_problem(dyson)
    dyson.add_argument("--samples", type=count, metavar="N", help="for each time (default: 1e6)")
    _add_seed(dyson, "draws")
    _add_confidence(dyson)
    _add_json(dyson)
    return parser
