"""Observables that there is one of for each site or bond, named like `z[3]` or `zz[3,4]`."""

import re
from collections.abc import Iterable

_AT_SITES = re.compile(r"(.+)\[([0-9]{1,9})(?:,([0-9]{1,9}))?\]")


def name_and_sites(observable: str) -> tuple[str, tuple[int, ...]]:
    """Split `zz[3,4]` into its name and sites. Any other observable has its name and no sites."""
    match = _AT_SITES.fullmatch(observable)
    if not match:
        return observable, ()
    return match[1], tuple(int(site) for site in match.groups()[1:] if site)


def by_sites(observables: Iterable[str]) -> dict[str, dict[str, tuple[int, ...]]]:
    """List each name's observables in their order, with their sites."""
    found: dict[str, dict[str, tuple[int, ...]]] = {}
    for observable in observables:
        name, sites = name_and_sites(observable)
        if sites:
            found.setdefault(name, {})[observable] = sites
    return {name: each for name, each in found.items() if len(set(map(len, each.values()))) == 1}
