"""Reading and checking a problem's blocks and observables, from TOML or from Python."""

import itertools
import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from urcc_hw.core.errors import InputError, located, require_choice, require_known_keys, shown
from urcc_hw.core.pauli import PauliSum
from urcc_hw.core.text_files import plain_symbols
from urcc_hw.problem.block import Block, marked_strings
from urcc_hw.problem.callables import of_time_alone
from urcc_hw.problem.curve import Curve
from urcc_hw.problem.expressions import comes_from
from urcc_hw.problem.fitting import fit_callable
from urcc_hw.problem.forecast import require_within_budget
from urcc_hw.problem.formula import Formula, constant_value
from urcc_hw.problem.formula_syntax import Parameters
from urcc_hw.problem.lattices import EACH, Lattice
from urcc_hw.problem.operators.budget import Budget
from urcc_hw.problem.operators.expression import read_expression
from urcc_hw.problem.operators.files import read_pauli_sum
from urcc_hw.problem.operators.objects import is_operator, listed_terms, operator_sums
from urcc_hw.problem.operators.terms import Labelling, Term, hermitian_sum
from urcc_hw.problem.operators.text import parse_pauli_sum
from urcc_hw.problem.pulses import read_pulse
from urcc_hw.problem.values import MAX_NORM, as_list, formula_text, number_of, require_table

_SUM_KEYS = ("terms", "file", "sites", "bonds", "order", "select")
_BLOCK_KEYS = ("coefficient", *_SUM_KEYS, "frame", "breakpoints")
_Entries = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class OperatorReader:
    """A reader of blocks and observables, which holds the fields that they depend on."""

    qubits: int
    qubit_order: Sequence[Any] | None
    parameters: Parameters
    lattice: Lattice | None
    end: float
    budget: Budget = field(default_factory=Budget)

    def read(
        self, hamiltonian: Any, observables: Any
    ) -> tuple[tuple[Block, ...], dict[str, PauliSum]]:
        """Return the blocks, which share one budget, and the observables, which share another."""
        single = is_operator(hamiltonian) or _is_pair(hamiltonian)
        blocks = {
            f"hamiltonian block {number}": _fields_of(
                {"coefficient": entry[0], "terms": entry[1]} if _is_pair(entry) else entry
            )
            for number, entry in enumerate([hamiltonian] if single else as_list(hamiltonian), 1)
        }
        if not blocks:
            raise InputError("hamiltonian: there are no blocks; add one")
        with located("observables"):
            if not require_table(observables, 'z1 = "Z1"'):
                raise InputError('there are none; add one, like z1 = "Z1"')
        named = {name: _fields_of(entry) for name, entry in observables.items()}
        placed = {f"observable {shown(name)}": fields for name, fields in named.items()}
        for_blocks = self._within_budget("the blocks", blocks)
        for_observables = self._within_budget("the observables", placed)
        return for_blocks._hamiltonian(blocks), for_observables._all_observables(named)

    def _within_budget(self, operators: str, entries: _Entries) -> "OperatorReader":
        """Return a reader with a new budget, unless a forecast shows that it would run out."""
        require_within_budget(entries, self._labelling(), self.lattice, Budget(operators))
        return replace(self, budget=Budget(operators))

    def _hamiltonian(self, entries: _Entries) -> tuple[Block, ...]:
        blocks: list[Block] = []
        for place, fields in entries.items():
            with located(place):
                blocks.extend(self._blocks(fields))
        for first, second in itertools.combinations(marked_strings(blocks), 2):
            if not first.commutes(second):
                raise InputError(
                    f"hamiltonian: the frame's terms {first.label} and {second.label} do not "
                    "commute; take frame = true off one of their blocks"
                )
        return tuple(blocks)

    def _all_observables(self, given: _Entries) -> dict[str, PauliSum]:
        observables = {}
        for name, fields in given.items():
            with located(f"observable {shown(name)}"):
                if not isinstance(name, str) or not name.strip() or not name.isprintable():
                    raise InputError("the name is empty or unprintable; rename it")
                require_known_keys(fields, (*_SUM_KEYS, *EACH, "mean"))
                for full_name, terms in self._observables(name, fields):
                    if full_name in observables or (full_name != name and full_name in given):
                        raise InputError(f"there are two named {shown(full_name)}; rename one")
                    observables[full_name] = _checked(terms)
        return observables

    def _observables(self, name: str, fields: Mapping[str, Any]) -> Iterator[tuple[str, PauliSum]]:
        """Yield an entry's observable, or one for each site or bond, named like `zz[3,4]`."""
        for key in fields.keys() & EACH.keys():
            if len(fields) > 1:
                raise InputError(f"{key} takes no other key; remove those")
            for place, terms in self._over(EACH[key], fields[key]):
                sites = ",".join(str(place[index]) for index in "ij" if index in place)
                yield f"{name}[{sites}]", hermitian_sum(terms)
            return
        mean, kinds = fields.get("mean", False), fields.keys() & set(EACH.values())
        if not isinstance(mean, bool) or (
            mean and (len(kinds) != 1 or fields.keys() & {"terms", "file"})
        ):
            raise InputError(
                "mean is true or false, for either sites or bonds; correct or remove it"
            )
        sums = self._sums(fields)
        count = (
            self.lattice.counts["b" if "bonds" in kinds else "i"] if self.lattice and mean else 1
        )
        yield (
            name,
            PauliSum.of(
                (pauli, coefficient * constant_value(factor, self.parameters) / count)
                for factor, part in sums.items()
                for pauli, coefficient in part.terms.items()
            ),
        )

    def _labelling(self) -> Labelling:
        return Labelling(self.qubits, names=self.parameters, budget=self.budget)

    def _over(self, kind: str, text: Any) -> Iterator[tuple[dict[str, int], list[Term]]]:
        """Yield the indices and the terms of each site or bond."""
        if not self.lattice or not isinstance(text, str):
            raise InputError(
                f'{kind} needs a lattice, and text like "Z[i]"; add lattice = {{ chain = 10 }}'
            )
        indices = "i" if kind == "sites" else "ijb"
        if not re.search(r"(?<![A-Za-z])[ij]\b", text):
            raise InputError(
                f"{shown(text)} does not depend on the site; write it with i, as in Z[i]"
            )
        chain = all(j == i + 1 for i, j in self.lattice.bonds)
        if kind == "bonds" and not chain and not re.search(r"(?<![A-Za-z])j\b", text):
            logging.getLogger(__name__).warning(
                "%s has no j, which is a bond's other end; i + 1 is that only on a chain",
                shown(text),
            )
        for index in self.parameters.keys() & set(indices):
            if re.search(rf"\b{index}\b", text):
                raise InputError(
                    f"{index} is both a parameter and an index here; rename the parameter"
                )
        labelling, text = (
            self._labelling()._replace(counts=self.lattice.counts),
            plain_symbols(text).strip(),
        )
        for place in self.lattice.places(kind):
            with located(", ".join(f"{index} = {value}" for index, value in place.items())):
                terms = list(
                    read_expression(
                        text, labelling._replace(names={**labelling.names, **place})
                    ).items()
                )
            self.budget.spend(terms=len(terms))
            yield place, terms

    def _blocks(self, fields: Mapping[str, Any]) -> Iterable[Block]:
        require_known_keys(fields, _BLOCK_KEYS)
        marked = fields.get("frame", False)
        if not isinstance(marked, bool):
            raise InputError(f"frame is {shown(marked)}; give true or false")
        for factor, terms in self._sums(fields).items():
            block = Block(
                self._coefficient(fields, factor, _checked(terms)), terms, self.end, marked
            )
            # Fitting the curve now refuses a bad coefficient while its place is known.
            if not block.curve.strength < MAX_NORM:
                raise InputError("the coefficient is too large to compute with; change the units")
            yield block

    def _coefficient(
        self, fields: Mapping[str, Any], factor: str, terms: PauliSum
    ) -> Formula | Curve:
        given = fields.get("coefficient", "1")
        if isinstance(given, Mapping) and factor == "1" and "breakpoints" not in fields:
            return read_pulse(given, self.end, lambda value: number_of(value, self.parameters))
        if not callable(given) or comes_from("sympy", given):
            if "breakpoints" in fields:
                raise InputError("breakpoints are only for Python functions; remove them")
            text = formula_text(given, self.parameters)
            formula = Formula.parse(text, self.parameters)
            return (
                formula if factor == "1" else Formula.parse(f"({text})*{factor}", self.parameters)
            )
        if factor != "1":
            raise InputError("a function multiplies terms with symbols; use one or the other")
        breakpoints = [
            number_of(time, self.parameters) for time in as_list(fields.get("breakpoints", []))
        ]
        with located("the coefficient function"):
            function = of_time_alone(given, self.parameters, self.end)
            return fit_callable(function, self.end, terms.traceless.norm or 1.0, breakpoints)

    def _sums(self, fields: Mapping[str, Any]) -> dict[str, PauliSum]:
        """Return the entry's Pauli sums, keyed by the formula that multiplies each."""
        summed = [kind for kind in EACH.values() if kind in fields]
        if ("terms" in fields) + ("file" in fields) + bool(summed) != 1:
            raise InputError(
                "give either 'terms' or 'file', or else 'sites' and 'bonds', and not both"
            )
        terms = fields.get("terms")
        order = require_choice(
            "order", fields.get("order", "qubit-0-first"), ("qubit-0-first", "qiskit")
        )
        labelling = self._labelling()._replace(
            first_qubit_last=order == "qiskit", order_given="order" in fields
        )
        if summed:
            parts = (terms for kind in summed for _, terms in self._over(kind, fields[kind]))
            sums = {"1": hermitian_sum(itertools.chain.from_iterable(parts))}
        elif "file" in fields:
            if not isinstance(fields["file"], str | Path):
                raise InputError(f"file is {shown(fields['file'])}; give a path in quotes")
            sums = {"1": read_pauli_sum(Path(fields["file"]), labelling)}
        elif isinstance(terms, str):
            sums = {"1": parse_pauli_sum(terms, labelling)}
        elif is_operator(terms):
            sums = operator_sums(terms, labelling, self.qubit_order)
        elif isinstance(terms, Mapping | list):
            sums = {"1": hermitian_sum(listed_terms(terms, labelling))}
        else:
            raise InputError(
                f'{shown(terms)} is not a Pauli sum; give text like "X0 + Z1", or an operator'
            )
        if not summed:  # Those were paid for site by site.
            self.budget.spend(terms=sum(len(part.terms) for part in sums.values()))
        if "select" not in fields:
            return sums
        choice = require_choice("select", fields["select"], ("diagonal", "off-diagonal"))
        diagonal = choice == "diagonal"
        return {
            factor: PauliSum({p: c for p, c in part.terms.items() if (p.x == 0) == diagonal})
            for factor, part in sums.items()
        }


def _fields_of(entry: Any) -> Mapping[str, Any]:
    return entry if isinstance(entry, Mapping) else {"terms": entry}


def _is_pair(entry: Any) -> bool:
    """Return whether `entry` is (coefficient, terms), and not a sequence of two blocks."""
    if not isinstance(entry, tuple) or len(entry) != 2:
        return False
    if isinstance(entry[0], Mapping):
        return "interpolation" in entry[0]
    return not isinstance(entry[0], tuple) and not is_operator(entry[0])


def _checked(terms: PauliSum) -> PauliSum:
    if not sum(map(abs, terms.terms.values())) < MAX_NORM:
        raise InputError("the terms are too large to compute with; change the units")
    return terms
