"""Listing the frames that are worth costing for one problem."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from urcc_hw.frames.frame import Frame
from urcc_hw.frames.goal import Goal
from urcc_hw.frames.table import FRAMES, SEARCHES
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.components import Component


class FrameSearch(Protocol):
    """A search for one problem, which may keep whatever serves several goals."""

    def __init__(self, problem: Problem, components: Sequence[Component]) -> None: ...

    def candidates(self, goal: Goal) -> Iterator[Frame]:
        """Yield some frames, or raise an `InputError` that says why there is none."""


class FrameCandidates:
    def __init__(self, problem: Problem, components: Sequence[Component]) -> None:
        self.problem, self.components = problem, components
        self._searches: dict[str, FrameSearch] = {}

    def of(self, kind: str, goal: Goal) -> Iterator[Frame]:
        """Yield the candidates of one kind, from its search if it has one, or else its class."""
        if kind not in SEARCHES:
            return FRAMES[kind].candidates(self.problem, self.components, goal)
        if kind not in self._searches:
            self._searches[kind] = SEARCHES[kind](self.problem, self.components)
        return self._searches[kind].candidates(goal)
