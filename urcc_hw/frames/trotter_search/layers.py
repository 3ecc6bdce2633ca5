"""Putting terms into the layers of a product formula."""

import functools
import operator
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence

from urcc_hw.core.colouring import greedy_colours
from urcc_hw.core.pauli import LETTERS, Pauli, set_bits
from urcc_hw.frames.trotter.formulas import Layers

_Unit = list[Pauli]  # the terms with one support, which a compiler merges into one block

# A term left out of the formula stays in the residual. These are shares of the strongest one.
_WEAKEST_KEPT = (0.0, 0.01, 0.1)
# Keeping terms of different letters apart is tried if it adds at most this many tiers.
_EXTRA_TIERS = 2
# A tier is long-ranged if it has this share of all the pairs of at least so many qubits.
_DENSE_SHARE, _FEWEST_IN_A_TOURNAMENT = 0.6, 8


def _units(terms: Sequence[Pauli]) -> list[_Unit]:
    """Group the terms by support, breadth first, so that a greedy colouring is best on a chain."""
    by_support: dict[int, _Unit] = defaultdict(list)
    for pauli in sorted(terms, key=lambda pauli: not pauli.x):  # XX and YY then come together.
        by_support[pauli.support].append(pauli)
    on_qubit: dict[int, list[int]] = defaultdict(list)
    for support in sorted(by_support):
        for qubit in set_bits(support):
            on_qubit[qubit].append(support)
    ordered = []
    for root in sorted(on_qubit):
        waiting = deque([root])
        while waiting:
            for support in on_qubit.pop(waiting.popleft(), ()):
                if support in by_support:
                    ordered.append(by_support.pop(support))
                    waiting.extend(set_bits(support))
    return ordered


def _support(unit: _Unit) -> int:
    return functools.reduce(operator.or_, (pauli.support for pauli in unit))


def _by_flips(terms: Sequence[Pauli]) -> list[_Unit]:
    """Group the terms that flip the same qubits, as a flip that others control is spelt.

    Each differs from the last in as few factors as may be, so that their ladders cancel.
    """
    by_flips: dict[tuple[int, int], _Unit] = defaultdict(list)
    for unit in _units(terms):
        for pauli in unit:
            by_flips[pauli.x, 0 if pauli.x else pauli.z].append(pauli)
    units: list[_Unit] = []
    for left in by_flips.values():
        units.append(unit := [])
        while left:
            last = unit[-1].z if unit else 0
            unit.append(min(left, key=lambda pauli: (pauli.z ^ last).bit_count()))
            left.remove(unit[-1])
    return sorted(units, key=lambda unit: unit[0].x or unit[0].z)


def _kind(unit: _Unit) -> frozenset[str]:
    spelt = ([LETTERS[p.axis(qubit)] for qubit in set_bits(p.support)] for p in unit)
    return frozenset("".join(sorted(letters)) for letters in spelt)


def _letters(unit: _Unit) -> frozenset[str]:
    return frozenset("".join(_kind(unit)))


def _tiers(units: Sequence[_Unit]) -> list[list[_Unit]]:
    """Put each unit into the first tier that it commutes with."""
    tiers: list[list[_Unit]] = []
    occupants: list[dict[int, list[Pauli]]] = []
    for unit in units:
        qubits = list(set_bits(_support(unit)))
        fitting = (
            number
            for number, there in enumerate(occupants)
            if all(p.commutes(other) for q in qubits for other in there.get(q, ()) for p in unit)
        )
        number = next(fitting, len(tiers))
        if number == len(tiers):
            tiers.append([])
            occupants.append(defaultdict(list))
        tiers[number].append(unit)
        for qubit in qubits:
            occupants[number][qubit].extend(unit)
    return tiers


def _colours(supports: Sequence[int]) -> list[int]:
    """Colour the supports greedily, or as the edges of a graph where that takes fewer colours."""
    import rustworkx

    colours = greedy_colours(supports)
    count = len(set(colours))
    if count > 2 and all(support.bit_count() == 2 for support in supports):
        graph = rustworkx.PyGraph()
        graph.extend_from_edge_list([(a, b) for a, b in map(set_bits, supports)])
        # A bipartite graph needs only as many colours as edges meet at one qubit.
        bipartite = rustworkx.is_bipartite(graph)
        found = (
            rustworkx.graph_bipartite_edge_color
            if bipartite
            else rustworkx.graph_misra_gries_edge_color
        )(graph)
        if len(set(found.values())) < count:
            return [found[edge] for edge in range(len(supports))]
    return colours


def _in_colours(tier: Sequence[_Unit]) -> list[list[_Unit]]:
    """Split a tier into colours, in the order of their gates.

    Long ranges go as in a round-robin tournament, where neighbours meet each partner one after the
    other. Most of what the two gates do to a term between them then cancels at once, and the
    residual's expansion stays small.
    """
    supports, colours = list(map(_support, tier)), defaultdict(list)
    qubits = functools.reduce(operator.or_, supports, 0).bit_length()
    pairs = all(support.bit_count() == 2 for support in supports)
    if pairs and qubits >= _FEWEST_IN_A_TOURNAMENT and len(tier) > _DENSE_SHARE * qubits**2 / 2:
        for unit, support in zip(tier, supports, strict=True):
            colours[sum(set_bits(support)) % qubits].append(unit)
        return [colours[number] for number in sorted(colours)]
    for unit, colour in zip(tier, _colours(supports), strict=True):
        colours[colour].append(unit)
    # A stride's ends save a gate on each pair of the first and of the last colour.
    by_size = sorted(colours.values(), key=lambda units: -sum(map(len, units)))
    return by_size[:1] + by_size[:0:-1]


def layers_of(colours: Sequence[Sequence[_Unit]]) -> Layers:
    """Return a tier's layers, of which there are several if a unit's terms do not commute."""
    layers: dict[int, dict[int, list[Pauli]]] = defaultdict(lambda: defaultdict(list))
    for colour, units in enumerate(colours):
        for unit in units:
            placed: dict[int, _Unit] = defaultdict(list)
            for pauli in unit:
                depth = next(d for d in range(len(unit)) if all(map(pauli.commutes, placed[d])))
                placed[depth].append(pauli)
                layers[depth][colour].append(pauli)
    return tuple(tuple(map(tuple, layer.values())) for layer in layers.values())


def _with_one_letter_apart(coupled: Sequence[_Unit]) -> Iterator[list[list[_Unit]]]:
    """Yield tiers of which the last has all the terms of one letter, if most units are such.

    These all commute, though some share their qubits with other terms.
    """
    letters = Counter(_letters(unit) for unit in coupled)
    for commonest, count in letters.most_common(1):
        terms = [pauli for unit in coupled for pauli in unit]
        alike = [pauli for pauli in terms if _letters([pauli]) == commonest]
        if len(commonest) == 1 and 2 * count > len(coupled) and len(_units(alike)) > count:
            others = [pauli for pauli in terms if _letters([pauli]) != commonest]
            yield [*_tiers(_units(others)), _units(alike)]


def _has_controlled_flips(terms: Sequence[Pauli]) -> bool:
    """Say whether most of the terms that flip a single qubit share it with others."""
    counts = Counter(pauli.x for pauli in terms if pauli.x.bit_count() == 1)
    return counts.total() > 2 * len(counts)


def _with_fields(fields: Layers, inner: Layers, together: bool) -> Iterator[Layers]:
    """Yield the layers with the fields in the first one that they commute with, or else outside.

    Unless they must be `together` with such a layer, they are tried outside and inside too.
    """
    axes = Pauli(*map(sum, zip(*fields[0][0], strict=True))) if fields else Pauli()
    for number, layer in enumerate(inner if len(fields) == 1 else ()):
        parts = (Pauli(p.x & axes.support, p.z & axes.support) for colour in layer for p in colour)
        if all(part.fits(axes) for part in parts) and (together or not number):
            yield *inner[:number], fields[0] + layer, *inner[number + 1 :]
            if together:
                return
            break
    else:
        yield fields + inner
    yield inner + fields


def _orders(terms: Sequence[Pauli], complete: bool) -> Iterator[Layers]:
    units = _units(terms)
    fields = layers_of(_in_colours([unit for unit in units if unit[0].support.bit_count() == 1]))
    coupled = [unit for unit in units if unit[0].support.bit_count() > 1]
    kinds: dict[frozenset[str], list[_Unit]] = defaultdict(list)
    for unit in coupled:
        kinds[_kind(unit)].append(unit)
    mixed, by_kind = _tiers(coupled), [tier for alike in kinds.values() for tier in _tiers(alike)]
    usual = [by_kind, mixed] if len(by_kind) <= len(mixed) + _EXTRA_TIERS else [mixed]
    if _has_controlled_flips(terms):
        tiers = _tiers(_by_flips(terms))
        yield tuple(layer for tier in tiers for layer in layers_of(_in_colours(tier)))
    for tiers in [*_with_one_letter_apart(coupled), *usual]:
        blocks = [layers_of(_in_colours(tier)) for tier in tiers]
        for ordered in (blocks, blocks[::-1]):
            inner = tuple(layer for block in ordered for layer in block)
            # Lambda cannot see that a state may make the two cancel, but a bias does.
            yield from _with_fields(fields, inner, together=complete)


def layerings(strengths: Mapping[Pauli, float], complete: bool) -> Iterator[Layers]:
    """Yield layerings worth trying, outermost first. Unless `complete`, some omit weak terms."""
    unit_strengths: dict[int, float] = defaultdict(float)
    for pauli, strength in strengths.items():
        if pauli.support.bit_count() > 1:
            unit_strengths[pauli.support] += strength
    strongest, seen = max(unit_strengths.values(), default=0), set()
    for share in _WEAKEST_KEPT[: 1 if complete else None]:
        floor = (share - 1e-9) * strongest
        terms = [p for p in strengths if unit_strengths.get(p.support, strongest) >= floor]
        if len(terms) not in seen:
            seen.add(len(terms))
            yield from dict.fromkeys(_orders(terms, complete))
