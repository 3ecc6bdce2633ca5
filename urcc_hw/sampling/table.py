"""The methods by name, the default first."""

from typing import TYPE_CHECKING

from urcc_hw.core.registry import Registry

if TYPE_CHECKING:
    from urcc_hw.sampling.method import Method

METHODS: "Registry[Method]" = Registry(
    "urcc_hw.sampling",
    {
        "urcc": ".urcc:URCC",
        "te-pai": ".te_pai:TE_PAI",
        "qdrift": ".qdrift:QDRIFT",
        "trotter": ".trotter:TROTTER",
    },
)
