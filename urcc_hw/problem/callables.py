"""Giving a Python coefficient function its further arguments."""

import inspect
import logging
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError, shown

_OfTime = Callable[[float], Any]
# A function is tried at these fractions of the whole time, which avoid round numbers.
_TRIAL_FRACTIONS = (np.arange(64) + 0.382) / 64


def _takes_all(argument: inspect.Parameter) -> bool:
    return bool(re.search("arg|par|^_+$", argument.name))


def _with_required(
    function: Callable[..., Any], needed: Sequence[inspect.Parameter], parameters: Mapping[str, Any]
) -> Callable[..., Any]:
    named = {
        argument.name: parameters[argument.name]
        for argument in needed
        if argument.name in parameters
    }
    if len(named) == len(needed):
        return lambda time, **more: function(time, **named | more)
    if len(needed) > 1 or not _takes_all(needed[0]):
        missing = next(argument.name for argument in needed if argument.name not in named)
        raise InputError(
            f"its argument {shown(missing)} has no value; define it under parameters, "
            "or take only t"
        )

    def with_args(time: float, **more: Any) -> Any:
        try:
            return function(time, dict(parameters), **more)
        except KeyError as error:
            raise InputError(f"it needs args[{error}]; define that under parameters") from None

    return with_args


def _offered(
    optional: Sequence[inspect.Parameter], parameters: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the values that the arguments with defaults could get from the parameters."""
    offered: dict[str, Any] = {}
    for argument in optional:
        if argument.kind is argument.VAR_KEYWORD:
            offered |= parameters
        elif argument.name in parameters:
            offered[argument.name] = parameters[argument.name]
        elif (
            parameters
            and argument.name in ("args", "params")
            and argument.kind is not argument.VAR_POSITIONAL
        ):
            offered[argument.name] = dict(parameters)
    return offered


def _probed(function: _OfTime, end: float) -> np.ndarray | None:
    try:
        with np.errstate(all="ignore"):
            return np.array([complex(function(time)) for time in (end * _TRIAL_FRACTIONS).tolist()])
    except Exception:  # The fit reports the error, if this function is the one that is used.
        return None


def of_time_alone(
    function: Callable[..., Any], parameters: Mapping[str, Any], end: float
) -> _OfTime:
    """Return a function of the time alone, with any further arguments filled in.

    As in QuTiP, further arguments get the parameters of their names, or one gets them all.
    A default is kept where it works, since `lambda t, w=w:` is how a loop binds its own value.
    """
    try:
        # A decorator may itself supply the arguments of what it wraps.
        look_inside = hasattr(function, "__wrapped__") and _probed(function, end) is None
        signature = inspect.signature(function, follow_wrapped=look_inside)
        listed = list(signature.parameters.values())[1:]
    except (TypeError, ValueError):  # A built-in function has no signature.
        return function
    needed = [
        argument
        for argument in listed
        if argument.default is argument.empty and "VAR" not in argument.kind.name
    ]
    plain = _with_required(function, needed, parameters) if needed else function
    if not (
        offered := _offered([argument for argument in listed if argument not in needed], parameters)
    ):
        return plain

    def given_all(time: float) -> Any:
        return plain(time, **offered)

    with_defaults, with_parameters = _probed(plain, end), _probed(given_all, end)
    if with_parameters is None:
        return plain
    if with_defaults is None:
        return given_all
    if not np.array_equal(with_defaults, with_parameters, equal_nan=True):
        logging.getLogger(__name__).warning(
            "a coefficient function keeps its own defaults, and not the problem's %s, which would "
            "change it; remove the defaults if it is to take those",
            shown(list(offered)),
        )
    return plain
