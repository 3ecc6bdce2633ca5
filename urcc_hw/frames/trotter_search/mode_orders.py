"""Finding the order of a fermionic problem's modes, and the swaps that its terms need on a line.

Swap networks are those of Kivlichan et al. (arXiv:1711.04789), less the swaps that do not help.
"""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from urcc_hw.core.modes import AS_NUMBERED, Reordering, SwapNetwork, modes_of
from urcc_hw.core.pauli import Pauli, set_bits
from urcc_hw.frames.trotter.formulas import Layers
from urcc_hw.frames.trotter_search.layers import layers_of

Pairs = dict[int, list[Pauli]]  # the terms on each mask of two modes
_Partners = list[set[int]]  # by mode

# Each try starts from the order in which the last one ended.
_TRIES = 3


def pairs_of(terms: Iterable[Pauli]) -> Pairs:
    """Group the terms by their two modes, unless some term is not fermionic or has more."""
    pairs: Pairs = defaultdict(list)
    for pauli in terms:
        if (modes := modes_of(pauli)) is None or modes.bit_count() > 2:
            return {}
        if modes.bit_count() == 2:
            pairs[modes].append(pauli)
    return dict(pairs) if any(pauli.x for each in pairs.values() for pauli in each) else {}


def _partners(pairs: Iterable[int], count: int) -> _Partners:
    partners: _Partners = [set() for _ in range(count)]
    for a, b in map(set_bits, pairs):
        partners[a].add(b)
        partners[b].add(a)
    return partners


def _breadth_first(partners: _Partners, start: int) -> list[int]:
    order, seen = [start], {start}
    for mode in order:
        order += sorted(partners[mode] - seen, key=lambda other: (len(partners[other]), other))
        seen |= partners[mode]
    return order


def _snake(partners: _Partners, order: Sequence[int]) -> tuple[int, ...]:
    """Walk from each mode to the partner that is earliest in an order, and jump at a dead end."""
    ranks, walk = {mode: rank for rank, mode in enumerate(order)}, list[int]()
    while ranks:
        ahead = partners[walk[-1]] & ranks.keys() if walk else set()
        walk.append(min(ahead or ranks, key=ranks.__getitem__))
        del ranks[walk[-1]]
    return tuple(walk)


def _orders(partners: _Partners) -> Iterator[tuple[int, ...]]:
    """Yield the modes as numbered, by connected sets, breadth first, and as snakes."""
    sets, left = [], set(range(len(partners)))
    while left:
        farthest = _breadth_first(partners, min(left))[-1]
        sets.append(_breadth_first(partners, _breadth_first(partners, farthest)[-1]))
        left -= set(sets[-1])
    yield tuple(range(len(partners)))
    for order in (itertools.chain(*map(sorted, sets)), itertools.chain(*sets)):
        yield (listed := tuple(order))
        yield _snake(partners, listed)


def _hopping(pairs: Pairs) -> list[int]:
    return [modes for modes, terms in pairs.items() if any(pauli.x for pauli in terms)]


def shortest_strings(pairs: Pairs, count: int, steps: int, costly_ends: int) -> SwapNetwork:
    """Return the order that saves most gates where all qubits are coupled, or else none.

    A mode that a hop passes costs two gates a step. At each of the `costly_ends`, where the state
    or the measurement is not diagonal, two modes that have changed sides cost one.
    """
    hops = _hopping(pairs)

    def gates(order: Sequence[int]) -> int:
        change = Reordering(order)
        spans = (high - low for low, high in (set_bits(change.moved(hop)) for hop in hops))
        crossings = sum(mask.bit_count() for mask in change.crossed) // 2
        return 2 * steps * sum(spans) + costly_ends * crossings

    best = min(_orders(_partners(hops, count)), key=gates)
    return SwapNetwork(best) if list(best) != sorted(best) else AS_NUMBERED


def _gain(order: Sequence[int], places: Sequence[int], waiting: _Partners, place: int) -> int:
    """Return how much closer a swap brings its two modes to the partners that they have to meet."""
    left, right = order[place : place + 2]
    return sum(1 if places[other] > place else -1 for other in waiting[left]) + sum(
        1 if places[other] <= place else -1 for other in waiting[right]
    )


def _network(start: tuple[int, ...], pairs: Pairs, greedy: bool) -> SwapNetwork | None:
    """Swap until all pairs have met: wherever that gains, or else in alternate odd and even rounds.

    The second way always ends, within as many rounds as there are modes.
    """
    order, waiting, rounds = list(start), _partners(pairs, len(start)), list[tuple[int, ...]]()
    places = sorted(range(len(order)), key=order.__getitem__)
    while len(rounds) <= len(order):
        for left, right in itertools.pairwise(order):
            waiting[left].discard(right)
            waiting[right].discard(left)
        if not any(waiting):
            return SwapNetwork(start, tuple(rounds))
        swapped: list[int] = []
        for place in range(len(order) - 1):
            left, right = order[place : place + 2]
            if greedy:
                wanted = place - 1 not in swapped[-1:] and _gain(order, places, waiting, place) > 0
            else:
                wanted = place % 2 == len(rounds) % 2 and bool(waiting[left] or waiting[right])
            if wanted:
                swapped.append(place)
                order[place], order[place + 1] = right, left
                places[left], places[right] = place + 1, place
        if greedy and not swapped:
            break
        rounds.append(tuple(swapped))
    return None


def _tiers(network: SwapNetwork, pairs: Collection[int]) -> list[list[int]]:
    """Sort the pairs into tiers. In each stage those that then swap come last, to join the swap."""
    tiers: dict[tuple[int, bool, int], list[int]] = defaultdict(list)
    swapping = [*map(set, network.rounds), set()]
    for modes, (stage, place) in network.meetings().items():
        if modes in pairs:
            joins = place in swapping[stage]
            tiers[stage, joins, 0 if joins else place % 2].append(modes)
    return [tiers[key] for key in sorted(tiers)]


def step_gates(network: SwapNetwork, pairs: Pairs, pair_rotation: int) -> int:
    """Count the two-qubit gates of a step, which runs through the network and back."""

    def block(modes: int, swapped: bool) -> int:
        terms = pairs.get(modes, ())
        hops, interacts = swapped or any(p.x for p in terms), any(not p.x for p in terms)
        return 2 + interacts if hops else pair_rotation

    meetings, gates = network.meetings(), 0
    alone = {modes: block(modes, False) for modes in pairs}
    for stage, (order, places) in enumerate(zip(network.orders(), network.rounds, strict=False)):
        for modes in (1 << order[place] | 1 << order[place + 1] for place in places):
            joins = meetings[modes][0] == stage and alone.pop(modes, 0)
            gates += block(modes if joins else 0, True)
    tiers = _tiers(network, pairs)
    # The first tier's blocks join those of the step before, and the last tier is not repeated.
    once = sum(alone.get(modes, 0) for modes in {*tiers[0], *tiers[-1]})
    return 2 * (gates + sum(alone.values())) - once


def on_a_line(pairs: Pairs, count: int) -> SwapNetwork:
    """Return the network with the fewest gates, of those that were found."""
    found = []
    starts = dict.fromkeys(_orders(_partners(pairs, count)))
    for start, greedy in itertools.product(starts, (True, False)):
        for _ in range(_TRIES if greedy else 1):
            if not (network := _network(start, pairs, greedy)):
                break
            found.append(network)
            *_, start = network.orders()
    return min(found, key=lambda network: step_gates(network, pairs, 2))


def network_layers(network: SwapNetwork, terms: Collection[Pauli]) -> Layers:
    """Return the layers that follow a network, with the terms on one mode outermost."""
    pairs = pairs_of(terms)
    coupled = {pauli for each in pairs.values() for pauli in each}
    tiers = [[[pauli] for pauli in terms if pauli not in coupled]]
    tiers += [[pairs[modes] for modes in tier] for tier in _tiers(network, pairs)]
    return tuple(layer for tier in tiers for layer in layers_of([tier]))
