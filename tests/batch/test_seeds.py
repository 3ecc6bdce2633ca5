import csv
from pathlib import Path

import matplotlib.figure
import pytest

import urcc_hw

import harness


def scan(seeds, parents="aa", **options):
    problems = (harness.tiny_problem(time=time) for time in (0.5, 0.6))
    for problem, seed, parent in zip(problems, seeds, parents, strict=True):
        folder = f"{parent}/{problem.times[0]}"
        batch = urcc_hw.generate(problem, folder, circuits=40, seed=seed, **options)
        urcc_hw.simulate(batch)
        yield batch


@pytest.mark.parametrize(
    ("seeds", "method", "warned"),
    [((0, 0), "urcc", True), ((0, 1), "urcc", False), ((0, 0), "trotter", False)],
)
def test_batches_side_by_side_with_one_seed_are_pointed_out(seeds, method, warned, caplog):
    list(scan(seeds, method=method))
    assert ("errors are correlated" in caplog.text) == warned


def test_so_are_those_that_one_program_estimates_or_draws_together(caplog):
    batches = list(scan((0, 0), parents="ab"))
    for batch in (batches[0], batches[0]):
        urcc_hw.estimate(batch)
    assert "correlated" not in caplog.text
    urcc_hw.estimate(batches[1], csv="table.csv")
    assert caplog.text.count("errors are correlated") == 1
    axes = matplotlib.figure.Figure().add_subplot()
    for batch in batches:
        urcc_hw.plot_estimates(batch, ax=axes)
    assert caplog.text.count("errors are correlated") == 2
    with Path("table.csv").open() as stream:
        assert next(csv.DictReader(stream))["seed"] == "0"
