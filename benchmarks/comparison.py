"""Gates, variance and speed against the paper, Qiskit and pytket, on the same draws."""

import itertools
import math
import tempfile
from pathlib import Path

import numpy as np
from common import (
    mean_two_qubit_gates,
    median_of_turns,
    print_setting,
    print_table,
    pytket_circuits,
    pytket_optimised,
    qiskit_circuits,
    qiskit_transpiler,
    seconds,
    use_one_core,
)

import urcc_hw

PROBLEMS = {"spin3": "current", "chain12": "current", "lih": "energy", "h2": "energy"}
PEER_CIRCUITS, OUR_CIRCUITS = 20, 2000
VARIANCE_CIRCUITS = {"spin3": 10_000, "chain12": 3000, "lih": 5000, "h2": 20_000}
PAPER = {"optimize": 0, "frame": "none", "allotment": "norm", "grouping": "ldf"}
OURS = {
    "`--optimize 1 --frame none`": PAPER | {"optimize": 1},
    "`--optimize 2 --frame none`": PAPER | {"optimize": 2},
    "defaults": {},
    "`--method te-pai`": {"method": "te-pai"},
}


def column(problem, folders):
    def generate(circuits=OUR_CIRCUITS, **options):
        return urcc_hw.generate(problem, next(folders), circuits=circuits, workers=1, **options)

    paper = generate(400, **PAPER)
    gates = {"the paper (`--optimize 0 --frame none`)": mean_two_qubit_gates(paper, PEER_CIRCUITS)}
    transpiler, for_qiskit = qiskit_transpiler(3), qiskit_circuits(paper, PEER_CIRCUITS)
    for_pytket = pytket_circuits(paper, PEER_CIRCUITS)
    gates["Qiskit level 3"] = np.mean([transpiler.run(c).count_ops()["cz"] for c in for_qiskit])
    gates["pytket"] = np.mean([pytket_optimised(c).n_2qb_gates() for c in for_pytket])
    for name, options in OURS.items():
        same_draws = PEER_CIRCUITS if "frame" in options else None
        gates[name] = mean_two_qubit_gates(generate(**options), same_draws)

    ours, qiskit, pytket = median_of_turns(
        lambda _: seconds(generate, frame="none") / OUR_CIRCUITS,
        lambda turn: (
            seconds(lambda: [transpiler.run(c) for c in for_qiskit[turn::7]])
            / len(for_qiskit[turn::7])
        ),
        lambda turn: (
            seconds(lambda: [pytket_optimised(c) for c in for_pytket[turn::7]])
            / len(for_pytket[turn::7])
        ),
        turns=3,
    )

    def variance(shots, centring=True, **options):
        count = VARIANCE_CIRCUITS[problem]
        batch = generate(count, shots=shots, **options | {"optimize": 1})
        urcc_hw.simulate(batch)
        stderr = urcc_hw.estimate(batch, centring=centring)[PROBLEMS[problem]].stderr
        return f"{stderr**2 * count:.3g}"

    cells = {
        ("two-qubit gates", name): f"{count:,.{int(count < 10)}f}" for name, count in gates.items()
    }
    for shots in (1, 100):
        title = f"variance a circuit of {shots} shot{'s' * (shots > 1)}"
        cells[title, "the paper"] = variance(shots, False, **PAPER)
        cells[title, "`--frame none`"] = variance(shots, frame="none")
        cells[title, "defaults"] = variance(shots)
        cells[title, "`--method te-pai`"] = variance(shots, method="te-pai")
    for name, time in (("Qiskit level 3", qiskit), ("pytket", pytket)):
        ratio = time / ours
        cells["our speed, as a multiple of", name] = (
            f"{round(ratio, 1 - int(math.log10(ratio))):,.0f}"
        )
    return cells


def main():
    use_one_core()
    print_setting("qiskit", "pytket")
    columns = []
    for problem in PROBLEMS:
        with tempfile.TemporaryDirectory() as scratch:
            columns.append(column(problem, (Path(scratch, str(n)) for n in itertools.count())))
    rows, last = [], None
    for title, name in columns[0]:
        rows.append(
            [title if title != last else "", name, *(each[title, name] for each in columns)]
        )
        last = title
    print_table(["", "", *PROBLEMS], rows)


if __name__ == "__main__":
    main()
