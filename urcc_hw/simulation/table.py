"""The engines by name, the default first."""

from typing import TYPE_CHECKING

from urcc_hw.core.registry import Registry

if TYPE_CHECKING:
    from urcc_hw.simulation.engine import Engine

ENGINES: "Registry[type[Engine]]" = Registry(
    "urcc_hw.simulation",
    {
        "fast": ".fast_engine:FastEngine",
        "cirq": ".cirq_engine:CirqEngine",
    },
)
