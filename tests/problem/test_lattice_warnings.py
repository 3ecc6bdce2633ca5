"""Where a lattice may not be the one that was meant, there is a warning."""

from pathlib import Path

import pytest

import urcc_hw
from urcc_hw.problem.lattices import read_lattice

import harness


@pytest.mark.parametrize(
    ("lattice", "bonds", "sides"),
    [
        ({"ring": 2}, 1, "2"),
        ({"ring": 1}, 0, "1"),
        ({"chain": 2, "periodic": True}, 1, "2"),
        ({"square": [2, 3], "periodic": True}, 9, "2"),
        ({"square": [2, 2], "periodic": True}, 4, "2"),
        ({"square": [2, 1], "periodic": True}, 1, "12"),
        ({"square": [2, 2]}, 4, ""),
        ({"ring": 3}, 3, ""),
    ],
)
def test_short_periodic_sides(lattice, bonds, sides, caplog):
    assert len(read_lattice(lattice).bonds) == bonds
    openings = [message.partition(" has ")[0] for message in caplog.messages]
    assert openings == [f"a periodic side of length {side}" for side in sides]


def test_a_command_warns_once_and_a_stored_batch_never(urcc):
    Path("p.toml").write_text(
        'lattice = { ring = 2 }\ntime = 0.3\ninitial_state = "10"\n'
        'hamiltonian = [{ bonds = "X[i] X[j]" }]\nobservables = { o = "Z0" }'
    )
    status, _, errors = urcc("run", "p.toml", "-o", "b", "--circuits", 20, "--workers", 1)
    assert (status, errors.count("periodic side")) == (0, 1)
    status, _, errors = urcc("estimate", "b")
    assert (status, errors.count("periodic side")) == (0, 0)


@pytest.mark.parametrize("text", ["4 3\n0 1\n1 2\n2 3", "4 3\n1 2\n2 3\n3 4"])
def test_a_files_counts_make_no_site(text):
    Path("graph.txt").write_text(text)
    problem = harness.tiny_problem(
        lattice={"device": "graph.txt"},
        initial_state={"repeat": "0"},
        hamiltonian=[{"bonds": "Z[i] Z[j]"}],
        observables={"o": {"sites": "Z[i]"}},
        time=1,
    )
    assert urcc_hw.exact_values(problem)["o", 1] == pytest.approx(4)


@pytest.mark.parametrize(
    ("lattice", "sites", "warning"),
    [
        ({"edges": [[4, 3], [0, 1], [1, 2], [2, 3]]}, 5, "may count the sites and bonds"),
        ({"edges": {(0, 1): 0.5}}, 2, "values are not used"),
        ({"device": [[0, 1], [1, 3]]}, 3, "[2] are dead or not listed"),
        ({"device": {"edges": [[0, 1], [1, 2]], "edge_errors": [0, None]}}, 3, "taken to work"),
    ],
)
def test_other_doubts(lattice, sites, warning, caplog):
    assert read_lattice(lattice).sites == sites and warning in caplog.text
