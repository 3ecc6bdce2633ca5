"""The settings of an experiment. Each gets its own circuits, and an estimate of each observable."""

from typing import NamedTuple

from urcc_hw.problem.model import Problem

EXPECTATION = "expectation"  # <O>(t), from the problem's state


class Setting(NamedTuple):
    time: float
    parameters: tuple[tuple[str, float], ...] = ()  # those that differ from the problem's own
    quantity: str = EXPECTATION


def settings_of(problem: Problem) -> list[Setting]:
    return [Setting(time) for time in problem.times]
