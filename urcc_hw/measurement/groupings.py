"""The groupings, by name."""

from collections.abc import Callable, Mapping

from urcc_hw.core.pauli import PauliSum
from urcc_hw.measurement.groups import Group
from urcc_hw.measurement.largest_degree_first import ldf_groups
from urcc_hw.measurement.overlapped import overlapped_groups
from urcc_hw.measurement.shadows import shadow_groups

GROUPINGS: dict[str, Callable[[Mapping[str, PauliSum], int], list[Group]]] = {
    "ldf": ldf_groups,
    "overlapped": overlapped_groups,
    "shadows": shadow_groups,
}
