"""The gate sets by name, the default first."""

from typing import TYPE_CHECKING

from urcc_hw.core.registry import Registry

if TYPE_CHECKING:
    from urcc_hw.gatesets.gate_set import GateSet

GATE_SETS: "Registry[type[GateSet]]" = Registry(
    "urcc_hw.gatesets",
    {
        "cz": ".cz:CzRotations",
        "rzz": ".rzz:ZzRotations",
        "clifford+t": ".clifford_t.gate_set:CliffordT",
    },
)
