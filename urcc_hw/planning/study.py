"""What all the batches of one problem and one grouping have in common."""

import copy
from functools import cached_property

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.register import Register
from urcc_hw.devices.device import Device
from urcc_hw.devices.embedding import Bonds
from urcc_hw.devices.layout import Layout, bonds_of, choose_layout, interactions
from urcc_hw.measurement.groups import Group, outcome_limit
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.problem.model import Problem, blocks_of, observables_of
from urcc_hw.sampling.channels import channels_of, term_strengths


class Study:
    def __init__(self, problem: Problem, groups: list[Group], device: Device | None = None) -> None:
        if not groups:
            raise InputError("every observable is a constant; add one that needs measuring")
        self.problem, self.groups, self._device = problem, groups, device
        self.channels = channels_of(blocks_of(problem))
        self.own_shares = np.array([group.share for group in groups])  # by the grouping's rule
        self.own_shares /= self.own_shares.sum()
        self._layouts: dict[Register, Layout] = {}

    @classmethod
    def of(cls, problem: Problem, grouping: str, device: Device | None = None) -> "Study":
        return cls(problem, GROUPINGS[grouping](observables_of(problem), problem.qubits), device)

    def without_device(self) -> "Study":
        bare = copy.copy(self)
        bare._device, bare._layouts = None, {}
        return bare

    @cached_property
    def outcome_limit(self) -> float:
        """The most that one shot of every group can add to any observable."""
        return max(outcome_limit(self.groups, name) for name in observables_of(self.problem))

    @cached_property
    def bonds(self) -> Bonds:
        return bonds_of(term_strengths(self.channels))

    def layout(self, register: Register) -> Layout | None:
        if self._device and register not in self._layouts:
            weights = interactions(term_strengths(self.channels), register)
            self._layouts[register] = choose_layout(self._device, weights, self.bonds, register)
        return self._layouts.get(register)
