"""How the planned circuits compare with those really needed, and Trotter's estimated bias too.

`python planned_sizes.py [circuits | biases] [WORD...]` runs the cases that have one of the words.
"""

import contextlib
import logging
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import ising_draws
from common import print_setting, print_table, use_one_core

import urcc_hw
from urcc_hw.planning import pieces, variance_pilot
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.piece_bias import PieceBias
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study

# The error is so small that the variance sets the circuits, and not the allowance for rare events.
ERROR = 2e-4
AIM, QUANTILE, MOST_FOR_A_BIAS = 0.95, 1.96, 0.3
HEISENBERG = {"bonds": "(X[i] X[j] + Y[i] Y[j] + Z[i] Z[j]) / 4"}
EACH_Z, MEAN_ZZ = {"each_site": "Z[i]"}, {"bonds": "Z[i] Z[j]", "mean": True}
EACH_UP = {"each_site": "n[2*i]"}


def problem(lattice, hamiltonian, state, time, observable, **more):
    state = {"repeat": state} if isinstance(state, str) else state
    return urcc_hw.Problem(
        lattice=lattice,
        hamiltonian=hamiltonian,
        initial_state=state,
        time=time,
        observables={"o": observable},
        **more,
    )


def prepared(qubits, gates):
    path = Path(tempfile.mkdtemp(), "start.qasm")
    path.write_text(f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{qubits}];\n{gates}')
    return {"file": str(path)}


def anneal(lattice, time, observable=MEAN_ZZ):
    fields = {"coefficient": f"t/{time} - 1", "sites": "X[i]"}
    bonds = {"coefficient": f"-t/{time}", "bonds": "Z[i] Z[j]"}
    return problem(lattice, [fields, bonds], "+", time, observable)


def quench(lattice, field, time, observable, state="0"):
    hamiltonian = [{"bonds": "-Z[i] Z[j]", "sites": f"-{field} X[i]"}]
    return problem(lattice, hamiltonian, state, time, observable)


def wall(spins, time, observable):
    state = "1" * (spins // 2) + "0" * (spins // 2)
    return problem({"chain": spins}, [HEISENBERG], state, time, observable)


def charge(spins):
    return "(" + " + ".join(f"n{q}" for q in range(spins // 2, spins)) + ")"


def tilted_torus(rows, columns, time, field=2):
    spins = rows * columns
    square = "(" + " + ".join(f"Z{q}" for q in range(spins)) + f")^2 / {spins**2}"
    lattice = {"square": [rows, columns], "periodic": True}
    return quench(lattice, field, time, square, prepared(spins, "ry(1.2217) q;"))


def kicked_dimers(spins, time):
    gates = "".join(
        f"x q[{q}]; x q[{q + 1}]; h q[{q}]; cx q[{q}],q[{q + 1}];" for q in range(0, spins, 2)
    )
    state = prepared(spins, f"{gates} rz(pi/2) q[{spins // 2}];")
    return problem({"chain": spins}, [HEISENBERG], state, time, EACH_Z)


def hubbard(sites, time, observable):
    hopping = "-cdag[2*i] c[2*j] - cdag[2*i+1] c[2*j+1] + h.c."
    hamiltonian = [{"bonds": hopping, "sites": "-2 n[2*i] n[2*i+1]"}]
    return problem({"chain": sites}, hamiltonian, "1001", time, observable, qubits=2 * sites)


def schwinger(spins, time):
    charges = [f"(Z{q} + {(-1) ** q})" for q in range(spins)]
    field = " + ".join(f"0.25 ({' + '.join(charges[:n])})^2" for n in range(1, spins))
    matter = {"bonds": "(X[i] X[j] + Y[i] Y[j]) / 4", "sites": "0.25 (-1)^i Z[i]"}
    condensate = {"sites": "(-1)^i Z[i]", "mean": True}
    return problem({"chain": spins}, [matter, (0.045, field)], "10", time, condensate)


def pxp(spins, time):
    flips = f"(1 - n[(i-1) % {spins}]) X[i] (1 - n[(i+1) % {spins}])"
    neel = {"sites": "(-1)^i Z[i]", "mean": True}
    return problem({"ring": spins}, [{"sites": flips}], "10", time, neel)


class Case(NamedTuple):
    name: str
    problem: urcc_hw.Problem
    method: str
    engine: str  # or "fermions"
    circuits: int  # that are simulated
    fixed: dict  # the options that the planner is not to choose
    piece: int = pieces.MOST_QUBITS


def cases():
    chain, square, mean_x = {"chain": 100}, {"square": [4, 4]}, {"sites": "X[i]", "mean": True}
    for fixed in ({}, {"overhead": 40}):
        yield Case("anneal, 100 spins", anneal(chain, 4), "te-pai", "fermions", 500, fixed)
    yield Case("slow anneal, 100 spins", anneal(chain, 8), "te-pai", "fermions", 300, {})
    critical, fixed = quench(chain, 1, 2, mean_x), {"overhead": 10}
    yield Case("critical quench, 100 spins, mean X", critical, "te-pai", "fermions", 300, fixed)
    fixed = {"overhead": 2}
    yield Case("anneal, 40 spins", anneal({"chain": 40}, 3), "urcc", "mps", 100, fixed)
    yield Case("wall, 30 spins, each Z", wall(30, 3, EACH_Z), "te-pai", "mps", 150, fixed)
    both = ["te-pai", "urcc"]
    small = {
        "wall, 16 spins, N²": (wall(16, 4, charge(16) + "^2"), 400, both, {}),
        "tilted 4 x 4 torus, m²": (tilted_torus(4, 4, [0.5, 2]), 120, both, {}),
        "anneal, 4 x 4": (anneal(square, 2), 300, both, {}),
        "kicked dimers, 16 spins, each Z": (kicked_dimers(16, 3), 300, both[:1], fixed),
        "Hubbard, 8 sites, each n": (hubbard(8, 1, EACH_UP), 150, both[:1], fixed),
        "Schwinger, 12 spins": (schwinger(12, 1.5), 600, both[:1], fixed | {"steps": 3}),
        "PXP, 16 spins": (pxp(16, 3), 200, both[:1], fixed | {"steps": 8}),
        "quench, 4 x 4, one Z": (quench(square, 1.5, 1, "Z5"), 200, both[:1], fixed),
        "ordered 4 x 4 torus, m²": (tilted_torus(4, 4, 2, 1), 100, both[:1], fixed),
    }
    for name, (each, count, methods, options) in small.items():
        for method in methods:
            yield Case(name, each, method, "fast", count, options, piece=6)
    twenty = {"square": [4, 5]}
    yield Case("anneal, 4 x 5", anneal(twenty, 1.5), "te-pai", "fast", 80, fixed, piece=8)
    fixed = {"steps": 8, "shots": 10}
    yield Case("tilted 3 x 5 torus, m²", tilted_torus(3, 5, 2), "trotter", "fast", 150, fixed, 6)


def bias_cases():
    """Yield each case's name, problem and steps, and the most qubits of a piece."""
    chain, most, mean_x = {"chain": 100}, pieces.MOST_QUBITS, {"sites": "X[i]", "mean": True}
    yield "anneal, 100 spins", anneal(chain, 4), (6, 12), most
    yield "critical quench, 100 spins, mean X", quench(chain, 1, 3, mean_x), (8, 16), most
    hopping, state = [{"bonds": "(X[i] X[j] + Y[i] Y[j]) / 4"}], "1" * 23 + "0" * 23
    yield (
        "XX wall, 46 spins, each Z",
        problem({"chain": 46}, hopping, state, 6, EACH_Z),
        (6, 12),
        most,
    )
    yield "Hubbard, 8 sites, each n", hubbard(8, 1.5, EACH_UP), (4, 8), 8
    yield "anneal, 4 x 5", anneal({"square": [4, 5]}, 1.5), (3, 6), 10
    yield "quench, 4 x 4, one Z", quench({"square": [4, 4]}, 1, 1.5, "Z5"), (4, 8), 9
    yield "tilted 4 x 4 torus, m²", tilted_torus(4, 4, 2), (8, 16), 8
    yield "tilted 3 x 6 torus, m²", tilted_torus(3, 6, 1.5), (12, 24), 9


@contextlib.contextmanager
def pieces_of_at_most(qubits):
    """Keep the planner from simulating a small lattice whole."""
    with (
        mock.patch.object(pieces, "MOST_QUBITS", qubits),
        mock.patch.object(variance_pilot, "MAX_PILOT_QUBITS", 0),
    ):
        yield


def planned_and_needed(case, folder):
    """Return the plan's row, and the circuits that its batch would need by its true variance."""
    with pieces_of_at_most(case.piece):
        (row,) = urcc_hw.plan(case.problem, error=ERROR, method=case.method, **case.fixed)
    options = row.options | {"circuits": case.circuits}
    if case.engine == "fermions":
        batch = urcc_hw.generate(case.problem, folder, workers=1, **options | {"allotment": "norm"})
        _, between, within = ising_draws.variances(batch)["local"]
        variance = between + within / row.shots
    else:
        batch = urcc_hw.generate(case.problem, folder, workers=1, **options)
        urcc_hw.simulate(batch, engine=case.engine, workers=1)
        variance = case.circuits * max(each.stderr for each in urcc_hw.estimate(batch)) ** 2
    left = AIM * (ERROR - min(row.bias, MOST_FOR_A_BIAS * ERROR))
    return row, variance * (QUANTILE / left) ** 2


def circuits(words):
    rows = []
    for case in cases():
        if not words or any(word in f"{case.name} {case.method}" for word in words):
            with tempfile.TemporaryDirectory() as scratch:
                row, needed = planned_and_needed(case, Path(scratch, "batch"))
            sizes = f"{row.shots:,}", f"{row.circuits:,}", f"{needed:,.0f}"
            rows.append([case.name, case.method, f"{row.overhead:.3g}", *sizes])
            rows[-1].append(f"{row.circuits / needed:.2f}")
            print(*rows[-1], file=sys.stderr, flush=True)
    print_table(["problem", "method", "overhead", "shots", "planned", "needed", "ratio"], rows)


def biases(words):
    rows = []
    for name, each, counts, piece in bias_cases():
        if not words or any(word in name for word in words):
            study, exact = Study.of(each, "auto"), urcc_hw.exact_values(each)
            with pieces_of_at_most(piece):
                on_pieces, frames = PieceBias(study), FrameChoice(study)
            for steps in counts:
                estimates = on_pieces.of(frames.sampler(Request(method="trotter", steps=steps)))
                means = urcc_hw.exact_values(each, method="trotter", steps=steps)
                estimate = max(map(abs, estimates.values()))
                true = max(abs(means[key] - exact[key]) for key in estimates)
                rows.append(
                    [name, steps, f"{estimate:.2g}", f"{true:.2g}", f"{estimate / true:.2f}"]
                )
                print(*rows[-1], file=sys.stderr, flush=True)
    print_table(["problem", "steps", "estimated", "true", "ratio"], rows)


def main():
    print_setting()
    logging.disable(logging.WARNING)
    use_one_core()
    tables = {table.__name__: table for table in (circuits, biases)}
    for table in map(tables.get, sys.argv[1:2] or tables):
        table(sys.argv[2:])


if __name__ == "__main__":
    main()
