"""Running gate lists for shots or means, with a limit on what truncation may have cost."""

import importlib.util
import json
import math
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.extras import require_extra
from urcc_hw.core.register import Register
from urcc_hw.qasm.qiskit_circuit import Gate

# A pair shapes the line if it has over this share of the gates of the busiest pair.
_FREQUENT_SHARE = 0.25


class Precision(NamedTuple):
    bond: int = 64
    threshold: float = 1e-10  # the weight that one cut may discard, under that bond dimension


class MpsJob(NamedTuple):
    register: Register
    gates: Sequence[Gate]
    measured: Sequence[int] = ()
    shots: int = 1
    seed: int = 0
    parities: Sequence[Sequence[int]] = ()  # sets of qubits whose mean product of Z is wanted


class Reply(NamedTuple):
    bits: np.ndarray  # [shot, measured qubit]
    means: list[float]
    truncation: float  # how far the mean of an observable of norm 1 may have moved


def is_installed() -> bool:
    return importlib.util.find_spec("qiskit_aer") is not None


def require_installed() -> None:
    require_extra("qiskit_aer", "mps", "a matrix product state")


def _between_neighbours(gates: Sequence[Gate], place: list[int], system: int) -> Iterator[Gate]:
    """Yield the gates between neighbours on a line, and keep `place` up to date.

    The swaps keep the line in order, which Aer's would not. An ancilla stays where it travelled to,
    and any other qubit goes back.
    """
    line = np.argsort(place).tolist()

    def swap(left: int) -> Gate:
        line[left], line[left + 1] = line[left + 1], line[left]
        place[line[left]], place[line[left + 1]] = left, left + 1
        return "swap", [], [left, left + 1]

    for name, values, on in gates:
        moves, traveller = range(0), on[0]
        if len(on) == 2 and abs(place[on[0]] - place[on[1]]) > 1:
            other, traveller = sorted(on)
            here, there = place[traveller], place[other]
            moves = range(here, there - 1) if here < there else range(here - 1, there, -1)
        yield from map(swap, moves)
        yield name, values, [place[qubit] for qubit in on]
        if traveller < system:
            yield from map(swap, moves[::-1])


def _along_a_line(job: MpsJob) -> dict[str, Any]:
    """Return the worker's form of a job, in which qubits that often meet are neighbours."""
    from scipy.sparse import csgraph, csr_array

    uses = Counter((min(on), max(on)) for _, _, on in job.gates if len(on) == 2)
    qubits, system = job.register.size, job.register.system
    local = {pair: count for pair, count in uses.items() if max(pair) < system}
    most = max(local.values(), default=0)
    often = [pair for pair, count in local.items() if count > _FREQUENT_SHARE * most]
    ends = np.reshape(often, (-1, 2)).T.astype(np.int32)
    graph = csr_array((np.ones(len(often)), tuple(ends)), shape=(qubits, qubits))
    reordered = np.argsort(csgraph.reverse_cuthill_mckee(graph)).tolist()
    place = min(
        (list(range(qubits)), reordered),
        key=lambda order: sum(count * abs(order[a] - order[b]) for (a, b), count in local.items()),
    )
    gates = list(_between_neighbours(job.gates, place, system))
    measured = [place[qubit] for qubit in job.measured]
    parities = [[place[qubit] for qubit in parity] for parity in job.parities]
    fields = {"qubits": qubits, "gates": gates, "measured": measured, "parities": parities}
    return fields | {"shots": job.shots, "seed": job.seed}


def cuts_in(job: MpsJob) -> int:
    """Count the two-qubit gates and swaps, whose singular value decompositions take the time."""
    return sum(len(on) == 2 for _, _, on in _along_a_line(job)["gates"])


def run_jobs(jobs: Sequence[MpsJob], precision: Precision) -> list[Reply]:
    """Run the jobs in one worker process.

    Discarding a weight w in all leaves a state about sqrt(w) from the true one.
    """
    require_installed()
    request = json.dumps(precision._asdict() | {"jobs": list(map(_along_a_line, jobs))})
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
    finished = subprocess.run(command, input=request, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise OSError(f"Qiskit Aer failed ({finished.stderr.strip().rpartition(chr(10))[2]})")
    return [
        Reply(
            np.array([list(map(int, shot)) for shot in reply["shots"]], np.uint8),
            reply["means"],
            min(2 * math.sqrt(reply["discarded"]), 2.0),
        )
        for reply in json.loads(finished.stdout)
    ]
