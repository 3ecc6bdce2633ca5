"""The moments of a pilot run that is too wide for a state vector, from shots of rough MPS."""

import itertools

import numpy as np

from urcc_hw.core.pauli import Pauli, set_bits
from urcc_hw.core.register import Register
from urcc_hw.measurement.groups import Group
from urcc_hw.mps.draws import drawn_gates
from urcc_hw.mps.running import MpsJob, Precision, cuts_in, is_installed, run_jobs
from urcc_hw.planning.gate_pilot import PILOT_SEED
from urcc_hw.planning.strata import draws_by_stratum
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.draws import Sampler

# A variance needs only be right to some tens of percent.
_PRECISION = Precision(12, 1e-5)
_FEWEST_DRAWS, _MOST_DRAWS, _SHOTS = 24, 48, 200
_MOST_ROTATIONS = _MOST_CUTS = 400_000


def _moments(group: Group, register: Register, weight: float, bits: np.ndarray) -> np.ndarray:
    """Estimate one circuit's [moment, part], as in `variance_pilot`, from pairs of its shots."""

    def parity(mask: int) -> np.ndarray:
        return 1.0 - 2 * (bits[:, list(set_bits(mask))].sum(axis=1) & 1)

    parts = group.measured_parts.values()
    values = np.array([sum(c * parity(p.support) for p, c in part.terms.items()) for part in parts])
    signs, shots = weight * parity(register.sign_mask), len(bits)
    each = signs * values

    def product(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return (one.sum(axis=-1) * other.sum(axis=-1) - (one * other).sum(axis=-1)) / (
            shots * (shots - 1)
        )

    moments = each.mean(axis=1), product(each, each), product(each, signs), signs.mean()
    squares = weight**2 * values.mean(axis=1), weight**2 * (values**2).mean(axis=1)
    return np.array(np.broadcast_arrays(*moments, product(signs, signs), weight**2, *squares))


def wide_moments(
    study: Study, register: Register, sampler: Sampler, random: bool
) -> list[dict[str, np.ndarray]] | None:
    """Estimate the moments that a `Pilot` holds, unless that would take over some ten seconds."""
    problem, groups = study.problem, study.groups
    affordable = int(_MOST_ROTATIONS // ((sum(sampler.lengths) + 10 * register.size) * len(groups)))
    count = min(affordable, _MOST_DRAWS if random else 1)
    if count < (_FEWEST_DRAWS if random else 1) or not groups[0].basis or not is_installed():
        return None
    names = list(observables_of(problem))
    counts = [
        draws_by_stratum(sampler.strata(n), count, random) for n in range(len(sampler.points))
    ]
    listed = [
        (n, name) for n, sizes in enumerate(counts) for name in sizes for _ in range(sizes[name])
    ]
    points, strata = zip(*listed, strict=True)
    draws = sampler.draw(PILOT_SEED, np.arange(len(listed)), np.array(points), strata)
    cases, jobs = list(itertools.product(range(len(listed)), range(len(groups)))), []
    for number, (index, group) in enumerate(cases):
        x, z = groups[group].basis or Pauli()
        ending = groups[group].clifford, Pauli(x | register.sign_mask, z)
        gates = list(drawn_gates(draws, index, problem.initial_state, register, *ending))
        shots = _SHOTS * (10 if counts[points[index]][strata[index]] == 1 else 1)
        jobs.append(MpsJob(register, gates, range(register.size), shots, number))
    if cuts_in(jobs[-1]) * len(jobs) > _MOST_CUTS:
        return None
    means = [{name: np.zeros((8, len(groups), len(names))) for name in sizes} for sizes in counts]
    for (index, group), reply in zip(cases, run_jobs(jobs, _PRECISION), strict=True):
        (point, name), columns = listed[index], [names.index(n) for n in groups[group].parts]
        moments = _moments(groups[group], register, draws.weights[index], reply.bits)
        means[point][name][:, group, columns] += moments / counts[point][name]
    return means
