"""From the noise of whole layers to that of couplers and waiting qubits."""

import itertools
import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from urcc_hw.core.errors import InputError, located
from urcc_hw.core.pauli import X, Y
from urcc_hw.devices.noise_model import NoiseModel
from urcc_hw.devices.pauli_labels import LETTERS, conjugated_pairs
from urcc_hw.devices.qiskit_noise import LayerMap

Qubits = tuple[int, ...]
Layer = Sequence[Qubits]
_MATERIAL_SHARE = 0.2  # of the rates in question


def _qubits_in(pairs: Iterable[Qubits]) -> Qubits:
    return tuple(sorted(set(itertools.chain(*pairs))))


def _numberings(found: LayerMap, pairs: Layer, everyone: Qubits) -> set[Qubits]:
    """Return what a map's indices may mean: labels, or places among a layer's qubits or all."""
    if found.qubits is not None:
        return {found.qubits}
    named, gated = _qubits_in(indices for _, indices, _ in found.terms), _qubits_in(pairs)
    width = found.width or max(named, default=0) + 1
    options = {qubits for qubits in (gated, everyone) if len(qubits) == width}
    if width > max(everyone, default=-1) or (not found.width and set(gated) <= set(named)):
        options.add(tuple(range(width)))
    return options


def _coupled(found: LayerMap, qubits: Qubits) -> set[frozenset[int]]:
    return {frozenset(qubits[i] for i in on) for _, on, _ in found.terms if len(on) == 2}


def _guessed(found: LayerMap, layers: Sequence[Layer], everyone: Qubits, gate: str) -> LayerMap:
    """Find a map's layer from its generators: one of the batch's, or else pairs that never meet."""
    options = {
        (tuple(layer), qubits)
        for layer in layers
        for qubits in _numberings(found, layer, everyone)
        if set(map(frozenset, layer)) <= _coupled(found, qubits)
    }
    known = {frozenset(pair): pair for layer in layers for pair in layer}
    for qubits in () if options else _numberings(found, [everyone], everyone):
        coupled = _coupled(found, qubits)
        apart = coupled and len(set().union(*coupled)) == 2 * len(coupled)
        if apart and (gate == "cz" or coupled <= known.keys()):
            options.add((tuple(sorted(known.get(p, (*sorted(p),)) for p in coupled)), qubits))
    if len(options) != 1:
        raise InputError(
            "its generators do not tell which gates its layer has, or which way they run; "
            'give it as {"pairs": [[0, 1], ...], "map": ...}'
        )
    ((pairs, qubits),) = options
    return replace(found, pairs=list(pairs), qubits=qubits)


def _placed(found: LayerMap, layers: Sequence[Layer], everyone: Qubits, gate: str) -> LayerMap:
    """Return a map with both its pairs and its qubits, or refuse to choose between readings."""
    largest = max((max(on, default=0) for _, on, _ in found.terms), default=0)
    if found.qubits is not None and (
        largest >= len(found.qubits) or found.width not in (None, len(found.qubits))
    ):
        raise InputError(f"its map is not on the {len(found.qubits)} qubits listed; list them all")
    pairs = found.pairs
    # A LayerError is in the learner's order, which need not be the batch's.
    in_order = found.side_is_stated or not found.before
    if pairs is None and in_order and found.position and found.position[1] == len(layers):
        pairs = list(layers[found.position[0]])
    if pairs is None:
        return _guessed(found, layers, everyone, gate)
    if len(_qubits_in(pairs)) < 2 * len(pairs) or (pairs and found.measures):
        raise InputError("its gates are more than one layer; give each layer a map")
    if len(options := _numberings(found, pairs, everyone)) != 1:
        raise InputError(
            "it is not clear which qubits its map's indices mean; "
            'give their labels, as {"pairs": ..., "qubits": [...], "map": ...}'
        )
    qubits, gates = options.pop(), set(map(frozenset, pairs))
    # A map that was matched by its order alone, and lies mostly off the gates, is another layer's.
    excess = sum(
        abs(rate) * (-1 if frozenset(qubits[index] for index in on) in gates else 1)
        for _, on, rate in found.terms
        if len(on) == 2
    )
    if not set(_qubits_in(pairs)) <= set(qubits) or (excess > 0 and found.pairs is None):
        raise InputError(
            f"its map does not act on its layer's gates, such as {list(pairs[0])}; "
            'give it as {"pairs": ..., "qubits": [...], "map": ...}'
        )
    return replace(found, pairs=pairs, qubits=qubits)


def _by_site(found: LayerMap, gate: str) -> tuple[dict[Qubits, np.ndarray], float]:
    """Return the rates on each gate and each other qubit, and all that fall on several of those."""
    assert found.qubits is not None and found.pairs is not None
    site_of: dict[int, Qubits] = {qubit: (qubit,) for qubit in found.qubits}
    site_of |= {q: (*sorted(pair),) if gate == "cz" else pair for pair in found.pairs for q in pair}
    rates, crosstalk = {site: np.zeros(4 ** len(site)) for site in site_of.values()}, 0.0
    for letters, indices, rate in found.terms:
        parts = defaultdict[Qubits, int](int)
        for letter, index in zip(letters, indices, strict=True):
            site = site_of[qubit := found.qubits[index]]
            parts[site] += LETTERS.index(letter) * 4 ** site.index(qubit)
        for site, pauli in parts.items():
            rates[site][pauli] += rate
        crosstalk += abs(rate) * (len(parts) > 1)
    return rates, crosstalk


def _averaged(name: str, sites: dict[Any, list[np.ndarray]]) -> dict[Any, np.ndarray]:
    means = {site: np.mean(seen, axis=0, keepdims=True) for site, seen in sites.items()}
    uneven = [
        site
        for site, seen in sites.items()
        if np.abs(seen - means[site]).sum() > _MATERIAL_SHARE * np.abs(seen).sum()
    ]
    if uneven:
        logging.getLogger(__name__).warning(
            "the noise of %d %s, such as %s, differs much between layers; its mean is taken",
            *(len(uneven), name, uneven[0]),
        )
    return means


def model_of_layers(maps: Sequence[LayerMap], layers: Sequence[Layer], gate: str) -> NoiseModel:
    """Return the model nearest to some layers' maps, and warn of all that it cannot hold.

    A qubit that no generator names while it waits is left out, as one whose wait is not known.
    """
    layers = [[tuple(pair) for pair in layer] for layer in layers]
    everyone = _qubits_in(itertools.chain(*(layers or [each.pairs or [] for each in maps])))
    couplers, waits, readouts = (defaultdict[Any, list[np.ndarray]](list) for _ in range(3))
    after, named = conjugated_pairs(gate), set[int]()
    crosstalk = total = sided = 0.0
    for given in maps:
        with located(given.place):
            found = _placed(given, layers, everyone, gate)
        sites, shared = _by_site(found, gate)
        crosstalk += shared
        total += sum(abs(rate) for *_, rate in found.terms)
        acting = {(found.qubits or ())[index] for _, on, _ in found.terms for index in on}
        for site, rates in sites.items():
            if len(site) == 2:
                couplers[site].append(rates[after] if found.before else rates)
                sided += 0 if found.side_is_stated else np.abs(rates - rates[after]).sum() / 2
            elif found.measures:
                readouts[site[0]] += [rates[X] + rates[Y]] * (site[0] in acting)
            else:
                waits[site[0]].append(rates)
                named |= acting.intersection(site)
    if crosstalk:
        logging.getLogger(__name__).warning(
            "generators with a total rate of %.3g, of %.3g in all, join qubits that share no gate "
            "in their layer; each is taken as independent errors on the gates and qubits that it "
            "touches, so its correlation is lost",
            *(crosstalk, total),
        )
    if sided > _MATERIAL_SHARE * total:
        logging.getLogger(__name__).warning(
            "it matters on which side of its gates this noise acts: a LayerError is taken to act "
            'before them, and any other map after; to choose, give {"map": ..., "site": "before"}'
        )
    return NoiseModel(
        gate=gate,
        couplers=_averaged("coupler(s)", couplers),
        waits=_averaged("waiting qubit(s)", {q: seen for q, seen in waits.items() if q in named}),
        readouts=_averaged("readout(s)", {q: seen for q, seen in readouts.items() if seen}),
    )
