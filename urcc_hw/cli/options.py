"""The options that several commands share."""

import argparse
from typing import Any

from urcc_hw.cli.parser import ErrorsByName, count, rates
from urcc_hw.core.choices import (
    DEFAULT_CIRCUITS,
    DEFAULT_SHOTS,
    MAX_LEVEL,
    ORIGINS,
    WEIGHTS,
)
from urcc_hw.devices.providers import PROVIDERS
from urcc_hw.planning.choices import CHOICES, DEFAULTS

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


def add_problem(parser: Any) -> None:
    parser.add_argument(
        "problem", metavar="PROBLEM", help="a TOML file, or a bundled example such as spin3 or h2"
    )


def add_seed(parser: Any, what: str) -> None:
    parser.add_argument("--seed", type=count, metavar="K", help=f"fixes the {what} (default: 0)")


def add_workers(parser: Any) -> None:
    parser.add_argument("--workers", type=count, metavar="W", help="cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to do the work on")


def add_json(parser: Any) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")


def add_confidence(parser: Any) -> None:
    parser.add_argument(
        "--confidence", type=float, metavar="P", help="level of the error bars (default: 0.95)"
    )


def add_origin(parser: Any) -> None:
    parser.add_argument(
        "--origin", choices=ORIGINS, help="whose results to use (default: the device's, if any)"
    )


def add_circuit_options(parser: Any, command: str) -> None:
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


def add_batch_options(parser: Any, command: str, output_help: str) -> None:
    add = parser.add_argument
    add_problem(parser)
    add("-o", "--output", metavar="DIR", help=output_help)
    add(
        "--circuits",
        type=count,
        metavar="N",
        help=f"circuits for each time, all groups together (default: {DEFAULT_CIRCUITS})",
    )
    add("--error", action=ErrorsByName, metavar="E", help=f"in place of --circuits: {_ERROR_HELP}")
    add_seed(parser, "draws")
    add(
        "--segments", type=count, metavar="N", help="the number of segments, in place of --overhead"
    )
    add_circuit_options(parser, command)
    add("--archive", action="store_true", help="write zip archives of 1,000 circuits each")
    add_workers(parser)


def add_plan_options(parser: Any) -> None:
    add = parser.add_argument
    add_problem(parser)
    add("--error", action=ErrorsByName, metavar="E", help=f"{_ERROR_HELP} (default: 0.05)")
    add(
        "--idle-error", type=float, metavar="P", help="that of a qubit that waits for one such gate"
    )
    add("--provider", choices=PROVIDERS, help="whose limits, list prices and dialect to use")
    add("--job-price", type=float, metavar="X", help="the fee for each job")
    add("--circuit-price", type=float, metavar="X", help="the fee for each circuit")
    add("--shot-price", type=float, metavar="X", help="the fee for each shot")
    add_circuit_options(parser, "plan")
    add_json(parser)


def add_result_options(parser: Any) -> None:
    add = parser.add_argument
    add_confidence(parser)
    add_origin(parser)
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
