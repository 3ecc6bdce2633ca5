"""The residual as a sum of Pauli strings, at several points of a formula's path at once.

With the gates g_k = exp(-i theta_k P_k), start from X = H, and for k from the last gate to the
first set X = g_k^dagger (X - theta_k' P_k) g_k. Equal strings are added as they arise, which is
where the low orders cancel.
"""

import math
from typing import NamedTuple

import numpy as np

from urcc_hw.core.jit import allocating, helper, kernel, signed, with_room, wrapping
from urcc_hw.core.pauli_kernels import cyclic
from urcc_hw.core.sparse_strings import SparseStrings, factor_range

# Angles that cancel leave this much, and such a gate is not applied.
NO_ANGLE = 1e-14
_MOST_FACTORS = 30_000_000  # Long strings fill the memory before their rows do.
_SMALLEST_TABLE = 1024  # rows; a power of 2
# `pending` is how many gates the row has yet to pass, once it is set aside; 0 until then.
_TABLE_ROW = np.dtype([("key", "u8"), ("same_key", "i4"), ("seen", "i4"), ("pending", "i4")])
_LINK = np.dtype([("row", "i4"), ("next", "i4")])  # a factor's place in its qubit's list


class Expansion(NamedTuple):
    """Row i stands for G^dagger (its string) G, where G is the first `pending[i]` gates.

    The first rows are the terms of H, in their order.
    """

    strings: SparseStrings
    pending: np.ndarray
    coefficients: np.ndarray  # [row, point]


class _StringTable(NamedTuple):
    """The rows of an expansion, indexed by their strings and by their qubits."""

    strings: SparseStrings
    rows: np.ndarray
    links: np.ndarray
    coefficients: np.ndarray
    buckets: np.ndarray  # the first row with each key
    on_qubit: np.ndarray  # the first factor on each qubit


@helper
@wrapping
def _key(factors: np.ndarray, start: int, stop: int) -> np.uint64:
    key = np.uint64(0)
    for place in range(start, stop):
        key = (key + np.uint64(factors[place])) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(32)
    return key


@helper
def _enter(table: _StringTable, row: int) -> None:
    """Index a row whose string is in place."""
    start, stop = factor_range(table.strings, row)
    entry, key = table.rows[row], _key(table.strings.factors, start, stop)
    bucket = signed(key & np.uint64(len(table.buckets) - 1))
    entry["key"], entry["same_key"], table.buckets[bucket] = key, table.buckets[bucket], row
    for place in range(start, stop):
        qubit = table.strings.factors[place] >> 2
        table.links[place]["row"], table.links[place]["next"] = row, table.on_qubit[qubit]
        table.on_qubit[qubit] = place


@helper
def _find(table: _StringTable, wanted: int) -> int:
    """Return the row still in play whose string equals that written as row `wanted`, or -1."""
    factors = table.strings.factors
    start, stop = factor_range(table.strings, wanted)
    key = _key(factors, start, stop)
    row = table.buckets[signed(key & np.uint64(len(table.buckets) - 1))]
    while row >= 0:
        other, end = factor_range(table.strings, row)
        same = table.rows[row]["key"] == key and end - other == stop - start
        if same and not table.rows[row]["pending"]:
            for place in range(stop - start):
                same &= factors[start + place] == factors[other + place]
            if same:
                break
        row = table.rows[row]["same_key"]
    return row


@helper
def _anticommutes(strings: SparseStrings, row: int, gate_axes: np.ndarray) -> bool:
    clashes = 0
    for place in range(*factor_range(strings, row)):
        axis = gate_axes[strings.factors[place] >> 2]
        clashes += axis != 0 and axis != strings.factors[place] & 3
    return clashes & 1 == 1


@helper
def _multiply(strings: SparseStrings, gate: int, row: int, target: int) -> float:
    """Write the string Q of i G P = sign Q as row `target`, and return the sign."""
    factors, size, power = strings.factors, strings.first[target], 1
    left, left_end = factor_range(strings, gate)
    right, right_end = factor_range(strings, row)
    while left < left_end or right < right_end:
        one = factors[left] if left < left_end else 1 << 30
        other = factors[right] if right < right_end else 1 << 30
        factor = min(one, other)
        if one >> 2 == other >> 2:
            factor = one ^ (other & 3)
            power += cyclic(one & 3, other & 3) if one != other else 0
        left += one >> 2 == factor >> 2
        right += other >> 2 == factor >> 2
        if factor & 3:
            factors[size] = factor
            size += 1
    strings.first[target + 1] = size
    return 1.0 - (power & 2)


@helper
def _conjugate(
    table: _StringTable,
    count: int,
    kept: int,
    term: int,
    gate: int,
    cos_sin: np.ndarray,
    cutoff: float,
    gate_axes: np.ndarray,
) -> int:
    """Pass the rows through one gate. Return their new count n, or -1 - n if room ran out.

    The first `kept` rows are never set aside. It can be called again, and goes on where it stopped.
    """
    strings, coefficients = table.strings, table.coefficients
    for factor in range(*factor_range(strings, term)):
        place, previous = table.on_qubit[strings.factors[factor] >> 2], -1
        while place >= 0:
            link = table.links[place]
            row, entry = link["row"], table.rows[link["row"]]
            if entry["pending"] and previous >= 0:  # No later gate needs to meet it.
                place = table.links[previous]["next"] = link["next"]
                continue
            place, previous = link["next"], place
            if entry["pending"] or entry["seen"] == gate + 1:
                continue
            if not _anticommutes(strings, row, gate_axes):
                continue
            if count == len(coefficients) or strings.first[count] + len(gate_axes) > len(
                strings.factors
            ):
                return -1 - count
            sign = _multiply(strings, term, row, count)
            partner = _find(table, count)
            if partner < 0:
                largest = 0.0
                for point in range(coefficients.shape[1]):
                    largest = max(largest, abs(coefficients[row, point]))
                if largest < cutoff and row >= kept:
                    entry["pending"] = gate + 1
                    continue
                partner, count = count, count + 1
                _enter(table, partner)
            entry["seen"] = table.rows[partner]["seen"] = gate + 1
            for point in range(coefficients.shape[1]):
                cos, sin = cos_sin[0, point], sign * cos_sin[1, point]
                one, other = coefficients[row, point], coefficients[partner, point]
                coefficients[row, point] = cos * one - sin * other
                coefficients[partner, point] = cos * other + sin * one
    return count


@allocating
def _table(
    strings: SparseStrings, rows: np.ndarray, coefficients: np.ndarray, qubits: int
) -> _StringTable:
    """Return a table that holds these rows, and has room for as many again."""
    count, room = len(rows), _SMALLEST_TABLE
    while room < 2 * count:
        room *= 2
    factors = with_room(strings.factors[: strings.first[count]], 2 * strings.first[count] + qubits)
    table = _StringTable(
        SparseStrings(with_room(strings.first[: count + 1], room // 2 + count + 2), factors),
        np.zeros(room, _TABLE_ROW),
        np.empty(len(factors), _LINK),
        np.zeros((room, coefficients.shape[1])),
        np.full(room, -1, np.int32),
        np.full(qubits, -1, np.int32),
    )
    for row in range(count):
        table.rows[row] = rows[row]
        for point in range(coefficients.shape[1]):
            table.coefficients[row, point] = coefficients[row, point]
        if not rows[row]["pending"]:
            _enter(table, row)
    return table


@kernel
def expand(
    terms: SparseStrings,
    values: np.ndarray,
    gates: np.ndarray,
    angles: np.ndarray,
    rates: np.ndarray,
    qubits: int,
    cutoff: float,
    most_rows: int,
) -> Expansion:
    """Return the residual's strings and coefficients, or no rows if they do not fit in `most_rows`.

    `values` is [term, point], and `angles` and `rates` are theta and theta' by [gate, point]. A row
    under the cutoff at every point is set aside before it would split.
    """
    count = len(values)
    table = _table(terms, np.zeros(count, _TABLE_ROW), values, qubits)
    cos_sin, gate_axes = np.empty((2, values.shape[1])), np.zeros(qubits, np.int32)
    for gate in range(len(gates) - 1, -1, -1):
        term, moves = gates[gate], False
        for point in range(values.shape[1]):
            table.coefficients[term, point] -= rates[gate, point]
            cos_sin[0, point] = math.cos(2 * angles[gate, point])
            cos_sin[1, point] = math.sin(2 * angles[gate, point])
            moves |= abs(angles[gate, point]) > NO_ANGLE
        for place in range(*factor_range(terms, term)):
            gate_axes[terms.factors[place] >> 2] = terms.factors[place] & 3
        while moves and count <= most_rows:
            count = _conjugate(table, count, len(values), term, gate, cos_sin, cutoff, gate_axes)
            if count >= 0:
                break
            count = -1 - count
            if table.strings.first[count] > _MOST_FACTORS:
                most_rows = 0
                break
            table = _table(table.strings, table.rows[:count], table.coefficients, qubits)
        for place in range(*factor_range(terms, term)):
            gate_axes[terms.factors[place] >> 2] = 0
    count = count if count <= most_rows else 0
    first, pending = table.strings.first[: count + 1], np.empty(count, np.int32)
    for row in range(count):
        pending[row] = table.rows[row]["pending"]
    return Expansion(
        SparseStrings(first, table.strings.factors[: first[-1]]),
        pending,
        table.coefficients[:count],
    )
