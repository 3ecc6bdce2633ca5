"""How arguments are parsed, and how their help is laid out."""

import argparse
import re
from typing import Any, NoReturn

from urcc_hw.core.choices import EVERY_OTHER
from urcc_hw.core.errors import InputError, shown


class Parser(argparse.ArgumentParser):
    def __init__(self, usual: str = "", **settings: Any) -> None:
        """Make a parser whose help lists the `usual` options first, in that order."""
        self._usual = usual.split()
        # An abbreviation that works today would break when a later option shares its prefix.
        super().__init__(argument_default=argparse.SUPPRESS, allow_abbrev=False, **settings)

    def format_help(self) -> str:
        if self._usual and len(self._action_groups) == 2:
            listed = self._optionals._group_actions
            by_flag = {action.option_strings[-1]: action for action in listed}
            first = [by_flag.pop(flag) for flag in self._usual]
            self._optionals.title, listed[:] = "usual options", first
            self.add_argument_group("further options")._group_actions += by_flag.values()
        return super().format_help()

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


class ErrorsByName(argparse.Action):
    """Gathers numbers and NAME=VALUE pairs, into one number if no name is given."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        earlier = getattr(namespace, self.dest, {})
        errors = earlier if isinstance(earlier, dict) else {EVERY_OTHER: earlier}
        # The comma in a name such as zz[3,4] parts nothing.
        parts = re.split(r",(?![^\[]*\])", values)
        try:
            pairs = [part.rpartition("=") for part in parts]
            given = {
                name.strip() if sign else EVERY_OTHER: float(size) for name, sign, size in pairs
            }
        except ValueError:
            given = {}
        if len(given) < len(parts):  # A decimal comma would otherwise pass for two numbers.
            raise argparse.ArgumentError(
                self, f"cannot read {shown(values)}; write it like 0.05, or z=0.05,N2=2"
            )
        errors |= given
        setattr(namespace, self.dest, errors[EVERY_OTHER] if [*errors] == [EVERY_OTHER] else errors)


def count(text: str) -> int:
    """Read a whole number, which may be written as 1e5 or 100_000."""
    if text.lower().count("e") != 1:
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def rates(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]
