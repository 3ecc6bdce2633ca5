"""The command line. An option that is not given is left out, so the function's default holds."""

import argparse
from typing import Any

from urcc_hw.cli.options import (
    add_batch_options,
    add_confidence,
    add_json,
    add_origin,
    add_plan_options,
    add_problem,
    add_result_options,
    add_seed,
    add_workers,
)
from urcc_hw.cli.parser import Parser, count, rates
from urcc_hw.core.choices import (
    FORMATS,
    ORIGINS,
)
from urcc_hw.core.version import __version__
from urcc_hw.devices.providers import PROVIDERS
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
    add_batch_options(run, "run", "keep the batch in this folder")
    add_confidence(run)
    add_json(run)

    add_plan_options(
        command("plan", "compare the methods' costs, before any file is written", False)
    )

    generate = command("generate", "write a batch of QASM files with its shot manifest", False)
    add_batch_options(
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
    add_seed(simulate, "shots")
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
    add_workers(simulate)

    jobs = command("jobs", "split what is still to run into jobs within a provider's limits")
    jobs.add_argument("--provider", choices=PROVIDERS, help="whose limits to keep")
    jobs.add_argument(
        "--max-circuits", type=count, metavar="N", help="in a job (default: the provider's, or 300)"
    )
    jobs.add_argument(
        "--max-shots", type=count, metavar="N", help="in a job, all circuits together"
    )
    add_json(jobs)

    templates = command("templates", "write each draw as OpenQASM 3 with inputs, and its angles")
    templates.add_argument("-o", "--output", metavar="FOLDER", help="(default: DIR/templates)")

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

    add_json(command("status", "describe a batch, and say what is still to run"))

    estimate = command("estimate", "compute the observables and their error bars")
    add_result_options(estimate)
    estimate.add_argument("--csv", metavar="FILE", help="write the estimates to this file too")
    add_json(estimate)

    noise = command("noise", "show the noise that was learned, and how well its model holds")
    noise.add_argument("-o", "--output", metavar="FILE", help="save the model, for --noise-model")
    add_origin(noise)
    add_json(noise)

    add_result_options(command("report", "write report.html, one page with plots, into the batch"))

    dyson = command(
        "dyson", "estimate classically, for short times and any number of qubits", False
    )
    add_problem(dyson)
    dyson.add_argument("--samples", type=count, metavar="N", help="for each time (default: 1e6)")
    add_seed(dyson, "draws")
    add_confidence(dyson)
    add_json(dyson)
    return parser
