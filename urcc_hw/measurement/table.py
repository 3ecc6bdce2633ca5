"""The groupings by name, the default first. Each takes the observables and a forecast."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from urcc_hw.core.registry import Registry

if TYPE_CHECKING:
    from urcc_hw.core.pauli import PauliSum
    from urcc_hw.measurement.forecast import Forecast
    from urcc_hw.measurement.groups import Group

GROUPINGS: "Registry[Callable[[Mapping[str, PauliSum], Forecast], list[Group]]]" = Registry(
    "urcc_hw.measurement",
    {
        "auto": ".choosing:best_qubit_wise",
        "ldf": ".largest_degree_first:ldf_groups",
        "sorted": ".sorted_insertion:sorted_groups",
        "overlapped": ".overlapped:overlapped_groups",
        "commuting": ".choosing:best_commuting",
        "shadows": ".shadows:shadow_groups",
    },
)
