"""The command that makes a batch, for a user to copy."""

import os
import shlex
from typing import Any

from urcc_hw.planning.choices import DEFAULTS
from urcc_hw.planning.request import Request
from urcc_hw.problem.model import Problem, source_of

_SIZES = ("method", "overhead", "segments", "steps", "dt", "circuits", "shots")
_UNSET: dict[str, Any] = {"twirl": False, "noise_scales": None, "barriers": None}
_UNSET |= {"cancel_noise": False, "randomisations": 1, "gate_error": None}


def arguments_of(request: Request, **others: Any) -> dict[str, Any]:
    """List the arguments of `generate` that are not its defaults, the method and sizes first."""
    given = {name: getattr(request, name) for name in _SIZES} | others
    for name, default in (DEFAULTS | _UNSET).items():
        if name not in given and getattr(request, name) != default:
            given[name] = getattr(request, name)
    if request.cancel_noise or request.randomisations > 1:  # Either one implies it.
        del given["twirl"]
    return {name: value for name, value in given.items() if value is not None}


def _flag(name: str, value: Any) -> list[str]:
    if isinstance(value, dict):
        return [word for key, each in value.items() for word in _flag(name, f"{key}={each}")]
    text = ",".join(f"{each:g}" for each in value) if isinstance(value, tuple) else str(value)
    flag = f"--{'no-' if value is False else ''}{name.replace('_', '-')}"
    return [flag] if isinstance(value, bool) else [flag, text]


def generate_command(problem: Problem, arguments: dict[str, Any], device: Any) -> str:
    """Spell the command. A problem or a device from Python has no file, and gets a placeholder."""
    if device is not None:
        named = isinstance(device, str | os.PathLike)
        arguments = arguments | {"device": os.fspath(device) if named else "DEVICE"}
    flags = (word for name, value in arguments.items() for word in _flag(name, value))
    return shlex.join(["urcc", "generate", source_of(problem) or "PROBLEM", *flags])
