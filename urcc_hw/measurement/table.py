"""The groupings by name, the default first. Each takes the observables and the qubit count."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from urcc_hw.core.registry import Registry

if TYPE_CHECKING:
    from urcc_hw.core.pauli import PauliSum
    from urcc_hw.measurement.groups import Group

GROUPINGS: "Registry[Callable[[Mapping[str, PauliSum], int], list[Group]]]" = Registry(
    "urcc_hw.measurement",
    {
        "ldf": ".largest_degree_first:ldf_groups",
        "overlapped": ".overlapped:overlapped_groups",
        "shadows": ".shadows:shadow_groups",
    },
)
