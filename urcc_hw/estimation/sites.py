"""Observables that there is one of for each site or bond, named like `z[3]` or `zz[3,4]`."""

import re
from collections.abc import Iterable

_AT_SITES = re.compile(r"(.+)\[([0-9]{1,9})(?:,([0-9]{1,9}))?\]")


def name_and_sites(observable: str) -> tuple[str, tuple[int, ...]]:
    """Any other observable is its own name, and has no sites."""
    match = _AT_SITES.fullmatch(observable)
    if not match:
        return observable, ()
    return match[1], tuple(int(site) for site in match.groups()[1:] if site)


def by_sites(observables: Iterable[str]) -> dict[str, dict[str, tuple[int, ...]]]:
    """For each name, its observables in their order, with their sites."""
    found: dict[str, dict[str, tuple[int, ...]]] = {}
    for observable in observables:
        name, sites = name_and_sites(observable)
        if sites:
            found.setdefault(name, {})[observable] = sites
    return {name: own for name, own in found.items() if len(set(map(len, own.values()))) == 1}
