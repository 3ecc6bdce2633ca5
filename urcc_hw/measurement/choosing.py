"""The groupings that go by a forecast of the variance."""

from collections.abc import Mapping

from urcc_hw.core.pauli import PauliSum
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.groups import Group
from urcc_hw.measurement.largest_degree_first import ldf_groups
from urcc_hw.measurement.sharing import variance_of, with_shared_terms
from urcc_hw.measurement.sorted_insertion import commuting_groups, sorted_groups

# Colouring usually makes fewer groups, so it is kept unless sorting is clearly better.
_CLEARLY_BETTER = 0.95


def best_qubit_wise(observables: Mapping[str, PauliSum], forecast: Forecast) -> list[Group]:
    """Return the groups of a colouring, or sorted and shared ones if they are clearly better."""
    fewest = ldf_groups(observables, forecast)
    shared = with_shared_terms(sorted_groups(observables, forecast), forecast)
    better = variance_of(shared, forecast) < _CLEARLY_BETTER * variance_of(fewest, forecast)
    return shared if better and len(shared) <= max(forecast.most_groups, len(fewest)) else fewest


def best_commuting(observables: Mapping[str, PauliSum], forecast: Forecast) -> list[Group]:
    """Return sorted groups of commuting terms, which share terms where that pays."""
    return with_shared_terms(commuting_groups(observables, forecast), forecast)
