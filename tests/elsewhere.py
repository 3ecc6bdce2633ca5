"""Stand-ins for another machine or a later release, which no longer make the same files."""

from urcc_hw.compiler.levels import Compiler
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.sampling import te_pai


def round_differently(monkeypatch):
    """Move every angle in a file by a few units of its last digit."""
    build = Pipeline.build

    def nudged(*arguments):
        built = build(*arguments)
        built.circuits.gates["angle"] += 1e-15
        return built

    monkeypatch.setattr(Pipeline, "build", nudged)


def compile_differently(monkeypatch):
    """Use level 1, whose gates and readouts are not those of level 2."""
    compile_at = Compiler.compile
    monkeypatch.setattr(Compiler, "compile", lambda *given: compile_at(*given[:-1], 1))


def draw_differently(monkeypatch):
    """Give TE-PAI another angle, and so other weights and strata. It is as unbiased as before."""
    angle = te_pai._angle
    monkeypatch.setattr(te_pai, "_angle", lambda *given: 0.3 * angle(*given))
