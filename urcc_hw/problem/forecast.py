"""Refusing blocks or observables that are too large together, before any of them is expanded."""

import contextlib
from collections.abc import Mapping
from typing import Any

from urcc_hw.core.errors import InputError, located
from urcc_hw.core.text_files import plain_symbols
from urcc_hw.problem.lattices import EACH, Lattice
from urcc_hw.problem.operators.algebra import MAX_TERMS
from urcc_hw.problem.operators.budget import Budget
from urcc_hw.problem.operators.counting import count_expression
from urcc_hw.problem.operators.objects import count_listed
from urcc_hw.problem.operators.terms import Labelling
from urcc_hw.problem.operators.text import plain_terms

_SAMPLES = 3


def _spend_on_lattice(
    text: str, places: list[dict[str, int]], labelling: Labelling, budget: Budget
) -> None:
    """Pay for all the sites or bonds, in runs for each of which the middle one stands."""
    for run in range(_SAMPLES):
        start, stop = (len(places) * edge // _SAMPLES for edge in (run, run + 1))
        if repeats := stop - start:
            here = labelling._replace(names={**labelling.names, **places[(start + stop) // 2]})
            budget.spend(terms=repeats * count_expression(text, here, budget, repeats))


def _spend_on_terms(terms: Any, labelling: Labelling, budget: Budget) -> None:
    if not isinstance(terms, str):
        count = count_listed(terms)
    elif (plain := plain_terms(text := plain_symbols(terms).strip())) is not None:
        count = len(plain)
    else:
        count = count_expression(text, labelling, budget)
    # A longer list either has repeats, which merge, or is refused as it is read.
    budget.spend(terms=min(count, MAX_TERMS))


def require_within_budget(
    entries: Mapping[str, Mapping[str, Any]],
    labelling: Labelling,
    lattice: Lattice | None,
    budget: Budget,
) -> None:
    """Refuse the entry with which the budget would run out. Entries are keyed by their places.

    Files are not opened, and any other fault is left for the reading, which words it better.
    """
    places = {kind: list(lattice.places(kind)) for kind in EACH.values()} if lattice else {}
    on_lattice = labelling._replace(counts=lattice.counts if lattice else {})
    for place, fields in entries.items():
        for key, given in fields.items():
            with contextlib.suppress(InputError):
                if key == "terms":
                    _spend_on_terms(given, labelling, budget)
                elif (kind := EACH.get(key, key)) in places and isinstance(given, str):
                    text = plain_symbols(given).strip()
                    _spend_on_lattice(text, places[kind], on_lattice, budget)
        with located(place):
            budget.spend()
