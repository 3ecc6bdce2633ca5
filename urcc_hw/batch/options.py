"""The options that hold for every circuit of a batch, whichever release adds it."""

from dataclasses import dataclass

from urcc_hw.core.choices import MAX_LEVEL
from urcc_hw.core.register import Register
from urcc_hw.gatesets.gate_set import GateSet
from urcc_hw.gatesets.table import GATE_SETS
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.table import METHODS


@dataclass(frozen=True, kw_only=True)
class Options:
    """`generate` documents them."""

    seed: int = 0
    method: str = "urcc"
    optimize: int = MAX_LEVEL
    gateset: str = "cz"
    synthesis_bias: float = 0.0
    dialect: str = "qasm3"
    twirl: bool = False
    noise_scales: tuple[float, ...] | None = None
    barriers: bool | None = None  # A request may leave it to the dialect.
    cancel_noise: bool = False
    randomisations: int = 1

    def register(self, problem: Problem) -> Register:
        return METHODS[self.method].register(problem.qubits)

    @property
    def gate_set(self) -> GateSet:
        return GATE_SETS[self.gateset](self.dialect, self.optimize, self.synthesis_bias)

    @property
    def scales(self) -> tuple[float, ...]:
        return self.noise_scales or (1,)

    @property
    def circuits_of_a_draw(self) -> int:
        return len(self.scales) * self.randomisations

    @property
    def dressed(self) -> bool:
        """Say whether the two-qubit gates are twirled or folded, which no compiler may undo."""
        return self.twirl or bool(self.noise_scales)

    @property
    def needs_gates_kept(self) -> bool:
        """Say whether a compiler that cancels gates would make the mitigated values wrong."""
        return self.cancel_noise or bool(self.noise_scales)

    @property
    def allows_control_variate(self) -> bool:
        """Say whether the weighted sign has the mean 1 exactly, which biased words would spoil."""
        return not self.synthesis_bias
