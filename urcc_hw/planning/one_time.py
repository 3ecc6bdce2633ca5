"""The study of a single time, on which a search is cheaper than on all of a problem's."""

from dataclasses import replace

import numpy as np

from urcc_hw.core.register import Register
from urcc_hw.devices.layout import Layout
from urcc_hw.frames.frame import Frame
from urcc_hw.planning.study import Study
from urcc_hw.problem.curve import Curve
from urcc_hw.problem.model import Problem, blocks_of, problem_from_json, problem_to_json


def _until(problem: Problem, time: float) -> Problem:
    """Return the problem with the same H(t), and one time that is not past its last."""
    blocks = []
    for block in blocks_of(problem):
        curve = block.curve.cut_at(np.union1d(block.curve.edges, [time]))
        pieces = int(np.searchsorted(curve.edges, time))
        cut = Curve(curve.edges[: pieces + 1], curve.series[:pieces])
        blocks.append(replace(block, coefficient=cut).to_json())
    changes = {"times": [time], "hamiltonian": blocks}
    return problem_from_json(problem_to_json(problem) | changes, problem.name)


class OneTimeStudy(Study):
    """It keeps the groups and the qubits that were chosen for the whole."""

    def __init__(self, whole: Study, time: float) -> None:
        super().__init__(_until(whole.problem, time), whole.groups)
        self._whole, self.coupling = whole, whole.coupling

    def layout(self, register: Register, frame: Frame) -> Layout | None:
        return self._whole.layout(register, frame)
