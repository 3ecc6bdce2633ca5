"""The error that each observable may have, and the circuits that keep it to that."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from urcc_hw.core.choices import EVERY_OTHER
from urcc_hw.core.errors import InputError, require_between, shown, suggestion
from urcc_hw.estimation.sites import name_and_sites
from urcc_hw.measurement.cells import MIN_CIRCUITS
from urcc_hw.planning.spreads import Outlook
from urcc_hw.problem.model import Problem, observables_of

Error = float | Mapping[str, float]


def checked_error(given: Any, problem: Problem) -> float | dict[str, float]:
    """Return one error for all observables, or errors by the names of observables and families."""
    if not isinstance(given, Mapping):
        return require_between("error", given, 0)
    if not given:
        raise InputError("error is empty; give a number, or one for each observable's name")
    names = list(observables_of(problem))
    families = dict.fromkeys(name_and_sites(name)[0] for name in names)
    for name in given:
        if name not in (EVERY_OTHER, *families, *names):
            raise InputError(
                f"error names {shown(name)}, which is not an observable; "
                f"{suggestion(name, families)}"
            )
    return {name: require_between(f"the error of {name}", e, 0) for name, e in given.items()}


def errors_by_observable(error: Error, problem: Problem) -> dict[str, float]:
    """Give each observable its error, its family's, or the one for all others, or else infinity."""
    named = error if isinstance(error, Mapping) else {EVERY_OTHER: error}
    usual = named.get(EVERY_OTHER, math.inf)
    return {
        name: named.get(name, named.get(name_and_sites(name)[0], usual))
        for name in observables_of(problem)
    }


def _in_each_cell(outlook: Outlook, shares: np.ndarray, circuits: float) -> np.ndarray:
    """Estimate what `allocate` gives, where small cells take their minimum from the others."""
    shares = shares / outlook.by_setting(shares)
    small = circuits * shares < MIN_CIRCUITS
    left = circuits - MIN_CIRCUITS * outlook.by_setting(small.astype(float))
    others = np.maximum(outlook.by_setting(shares * ~small), 1e-300)
    return np.maximum(left * shares * ~small / others, MIN_CIRCUITS)


def relative_widths(
    outlook: Outlook, shares: np.ndarray, circuits: float, errors: np.ndarray
) -> np.ndarray:
    """Return [setting, observable]: each interval's half-width over the observable's error."""
    return outlook.half_widths(_in_each_cell(outlook, shares, circuits)) / errors


def circuits_needed(outlook: Outlook, shares: np.ndarray, errors: np.ndarray, fewest: int) -> int:
    """Find the fewest circuits for each time that bring every estimate within its error."""
    from scipy.optimize import brentq

    def excess(log_circuits: float) -> float:
        widths = relative_widths(outlook, shares, math.exp(log_circuits), errors)
        return math.log(widths.max() + 1e-300)

    low, high = math.log(fewest), 120.0
    if excess(low) <= 0:
        return fewest
    return math.ceil(math.exp(high if excess(high) > 0 else brentq(excess, low, high, xtol=1e-3)))
