"""The Trotter frame, as a batch stores it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from urcc_hw.core.modes import AS_NUMBERED, SwapNetwork
from urcc_hw.core.pauli import Pauli
from urcc_hw.frames.frame import Frame
from urcc_hw.frames.trotter.corrections import finished
from urcc_hw.frames.trotter.evolution import FormulaEvolution
from urcc_hw.frames.trotter.formulas import (
    REVISION,
    FormulaPath,
    Layers,
    ProductFormula,
    Stride,
    paths_of,
)
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.residual import MAX_ROWS
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.components import Component
from urcc_hw.sampling.evolution import Evolution


@dataclass(frozen=True, kw_only=True)
class TrotterFrame(Frame):
    """A product formula for each time.

    Attributes:
        fields: One-qubit terms in whose interaction picture the formula works.
        layers: The terms that have gates, outermost layer first.
        strides: The strides that lead to each time.
        corrected: Whether the angles take up the residual's part on the formula's terms.
        mid_block: Whether events go between a stride's first two blocks, and not before it.
        cutoff: The strength under which a string is not expanded further.
        network: The order of the modes and the swaps, if the layers follow any.
        revision: That of the rules by which a `ProductFormula` follows from all this.
    """

    kind = "trotter"
    has_steps = True
    layered = True
    fields: tuple[Pauli, ...]
    layers: Layers
    strides: tuple[tuple[Stride, ...], ...]
    corrected: bool
    mid_block: bool
    cutoff: float
    network: SwapNetwork = AS_NUMBERED
    revision: int = REVISION

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Frame:
        def strings(labels: Sequence[str]) -> tuple[Pauli, ...]:
            return tuple(map(Pauli.from_label, labels))

        network = data.get("network", AS_NUMBERED._asdict())
        return cls(
            fields=strings(data["fields"]),
            layers=tuple(tuple(map(strings, layer)) for layer in data["layers"]),
            strides=tuple(
                tuple(Stride(s["start"], s["end"], tuple(s["fractions"])) for s in strides)
                for strides in data["strides"]
            ),
            corrected=data["corrected"],
            mid_block=data["mid_block"],
            cutoff=data["cutoff"],
            network=SwapNetwork(tuple(network["order"]), tuple(map(tuple, network["rounds"]))),
            revision=data.get("revision", 1),
        )

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {
            "fields": [pauli.label for pauli in self.fields],
            "layers": [[[p.label for p in colour] for colour in layer] for layer in self.layers],
            "strides": [[stride._asdict() for stride in strides] for strides in self.strides],
            "corrected": self.corrected,
            "mid_block": self.mid_block,
            "cutoff": self.cutoff,
            **({"network": self.network._asdict()} if self.network.order else {}),
            **({"revision": self.revision} if self.revision > 1 else {}),
        }

    @property
    def modes(self) -> SwapNetwork:
        return self.network

    @property
    def exact_strings(self) -> tuple[Pauli, ...]:
        return *self.fields, *(p for layer in self.layers for colour in layer for p in colour)

    @property
    def simultaneous(self) -> list[tuple[Pauli, ...]]:
        return [colour for layer in self.layers for colour in layer]

    @property
    def steps(self) -> list[int]:
        return [sum(stride.steps for stride in strides) for strides in self.strides]

    def evolution(self, problem: Problem, components: Sequence[Component]) -> Evolution:
        hamiltonian = Hamiltonian(components, problem.qubits, self.fields)
        formula = ProductFormula(hamiltonian, self.layers, self.network.order, self.revision)
        alike: dict[Hashable, FormulaPath] = {}

        def finish(path: FormulaPath) -> FormulaPath:
            if (key := path.key) not in alike:
                alike[key] = finished(path, self.corrected, self.mid_block, self.cutoff, MAX_ROWS)
            return alike[key]._replace(stride=path.stride, gates=path.gates)

        paths = [list(map(finish, paths_of(formula, strides))) for strides in self.strides]
        return FormulaEvolution(problem, components, formula, paths, self.cutoff)
