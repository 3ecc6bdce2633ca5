"""Calls the public function behind a command, and prints what it returns."""

import atexit
import gc
import json
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import urcc_hw
from urcc_hw.cli.arguments import build_parser
from urcc_hw.core.errors import InputError


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "warning: " if record.levelno >= logging.WARNING else ""
        _say(record.getMessage(), getattr(record, "label", label))


def _say(message: str, label: str) -> None:
    """Print one line on standard error, whatever a file name in the message contains."""
    line = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in message)
    over_any_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{over_any_bar}urcc: {label}{line}", file=sys.stderr)


@contextmanager
def _messages_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("urcc_hw"), _Messages()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _execute(arguments: Sequence[str] | None) -> None:
    options = vars(build_parser().parse_args(arguments))
    command, as_json = options.pop("command"), options.pop("json", False)
    result = getattr(urcc_hw, "import_" if command == "import" else command)(**options)
    if command == "generate":
        result = urcc_hw.status(result)
    if command == "templates":
        result = f"{len(result):,} templates in {result[0].parent}, each with its table of angles"
    if command == "estimate" and result.origin == "simulation":
        noise = f"; the noise is {result.noise}" if result.noise else ""
        _say(f"these are simulated results{noise}", "")
    if command != "validate" and (cut := getattr(result, "truncation", 0)):
        _say(f"from a matrix product state, truncated by {cut:.1g} of an observable's norm", "")
    print(json.dumps(result.to_json(), indent=1) if as_json else result, flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        # Python would spend a tenth of a short command on collecting Numba's objects as it exits.
        atexit.register(gc.freeze)
    try:
        with _messages_shown():
            _execute(arguments)
    except InputError as error:
        _say(str(error), "error: ")
        return 2
    except BrokenPipeError:
        # The reader, such as `head`, has left. This keeps Python from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (OSError, MemoryError) as error:
        _say(f"{str(error) or 'out of memory'}; mend that, and repeat the command", "error: ")
        return 1
    except KeyboardInterrupt:
        _say("interrupted; stored results are whole, and the command can be repeated", "")
        return 1
    return 0
