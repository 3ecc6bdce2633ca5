"""Getting an estimate's warnings seen."""

import logging
import re
from collections.abc import Sequence

from urcc_hw.estimation.estimates import Estimate, Estimates

_WARNINGS_SHOWN = 12


def condensed(warnings: Sequence[str]) -> list[str]:
    """Shorten warnings: what is said of many estimates, but for its figures, is said once."""
    alike: dict[str, list[str]] = {}
    for warning in warnings:
        match = re.fullmatch(r".+? at t = [^:]+: (.+)", warning)
        alike.setdefault(
            re.sub(r"[-+]?[0-9][0-9.,e]*", "", match[1]) if match else warning, []
        ).append(warning)
    lines = []
    for same in alike.values():
        lines += (
            same if len(same) <= 3 else [f"{same[0]} (and so for {len(same) - 1:,} more estimates)"]
        )
    if (more := len(lines) - _WARNINGS_SHOWN) > 0:
        return [*lines[:_WARNINGS_SHOWN], f"and {more} more warnings, which --json lists"]
    return lines


def announced(
    estimates: Sequence[Estimate], confidence: float, origin: str, warnings: Sequence[str]
) -> Estimates:
    """Build the result, and log its warnings, so that they are seen without being sought."""
    for warning in condensed(warnings):
        logging.getLogger(__name__).warning("%s", warning)
    return Estimates(
        estimates=tuple(estimates), confidence=confidence, origin=origin, warnings=tuple(warnings)
    )
