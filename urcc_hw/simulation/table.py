"""The engines by name, in the order in which they are tried."""

from typing import TYPE_CHECKING

from urcc_hw.core.registry import Registry

if TYPE_CHECKING:
    from urcc_hw.simulation.engine import Engine

ENGINES: "Registry[type[Engine]]" = Registry(
    "urcc_hw.simulation",
    {
        "fast": ".fast_engine:FastEngine",
        "mps": ".mps_engine:MpsEngine",
        "cirq": ".cirq_engine:CirqEngine",
    },
)


def engine_for(qubits: int) -> str:
    """Name the first engine that is wide enough, or else the widest."""
    return max(ENGINES, key=lambda name: min(ENGINES[name].max_qubits, qubits))
