"""Lattice models that the benchmarks share."""

import itertools

import numpy as np

import urcc_hw


def _sum(terms):
    return " ".join(f"{size:+.12g} {label}" for label, size in terms)


def chain(spins):
    return [(site, site + 1) for site in range(spins - 1)]


def square(rows, columns):
    sites = np.arange(rows * columns).reshape(rows, columns)
    pairs = [(sites[:, :-1], sites[:, 1:]), (sites[:-1], sites[1:])]
    return [bond for a, b in pairs for bond in zip(a.flat, b.flat, strict=True)]


def anneal(bonds, time=4.0, seed=None, strengths=None):
    """A linear anneal of the Ising model, like `anneal100`. A seed makes it a spin glass."""
    spins = 1 + int(np.max(bonds))
    strengths = np.ones(len(bonds)) if strengths is None else strengths
    if seed is not None:
        strengths = np.random.default_rng(seed).uniform(-1.5, 1.5, len(bonds))
    labels = [f"Z{a} Z{b}" for a, b in bonds]
    return urcc_hw.Problem(
        hamiltonian=[
            (f"-(1 - t/{time})", _sum((f"X{site}", 1) for site in range(spins))),
            (f"-t/{time}", _sum(zip(labels, strengths, strict=True))),
        ],
        observables={"zz": _sum((label, 1 / len(labels)) for label in labels)},
        time=time,
        initial_state="+" * spins,
    )


def long_range_anneal(spins, power, time):
    bonds = list(itertools.combinations(range(spins), 2))
    return anneal(bonds, time, strengths=[(b - a) ** -power for a, b in bonds])


def xxz(bonds, time, disorder, seed=0):
    """A quench from the Neel state in random fields, under a modulated anisotropy."""
    spins = 1 + int(np.max(bonds))
    fields = np.random.default_rng(seed).uniform(-disorder, disorder, spins)
    return urcc_hw.Problem(
        hamiltonian=[
            _sum((f"Z{site}", size) for site, size in enumerate(fields)),
            _sum((f"{p}{a} {p}{b}", 0.5) for a, b in bonds for p in "XY"),
            ("0.5 + 0.3*sin(3*t)", _sum((f"Z{a} Z{b}", 0.5) for a, b in bonds)),
        ],
        observables={"imbalance": _sum((f"Z{s}", (-1) ** s / spins) for s in range(spins))},
        time=time,
        initial_state=("01" * spins)[:spins],
    )
