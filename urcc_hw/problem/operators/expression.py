"""An operator as people write it: `J (X[i] X[j] + Y[i] Y[j]) - h/2 n3 + cdag0 c1 + h.c.`

It is worked out as it is read, from a whitelist, and never run as code.
"""

import cmath
import itertools
import re
from collections.abc import Callable, Iterable

from urcc_hw.core.errors import InputError, shown, suggestion
from urcc_hw.core.pauli import Pauli
from urcc_hw.problem.formula import constant_value
from urcc_hw.problem.formula_syntax import MAX_NESTING, NAME, NUMBER, list_remedy
from urcc_hw.problem.formula_tree import FUNCTION_NAMES, OTHER_NAMES
from urcc_hw.problem.operators.algebra import (
    ON_A_SITE,
    Operator,
    Value,
    add_into,
    adjoint,
    as_operator,
    is_hermitian,
    on_site,
    times,
)
from urcc_hw.problem.operators.budget import Budget
from urcc_hw.problem.operators.terms import FERMIONS, SPARSE, Labelling, coefficient_value
from urcc_hw.problem.operators.tokens import CONJUGATE, Tokens

POWERS = range(1, 9)  # those that an operator may have
_ALIASES = {f"Pauli{axis}": axis for axis in "XYZ"} | {"Identity": "I"}
_ALIASES |= {axis.lower(): axis for axis in "XYZ"}
_ON_A_QUBIT = re.compile(r"([A-Za-z]+?)(?:_?([0-9]{1,9})|_([ij])|_)")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
# With these an imaginary factor makes sense, so that `i` could be meant as one.
_NOT_HERMITIAN_ALONE = re.compile(
    rf"{CONJUGATE}|(?<![A-Za-z])(?:S[pm]|[ac](?:dag)?)[\[(_0-9]|[-+] *[ij][ *]*Y"
)
_IMAGINARY = re.compile(r"[0-9.][jJ]\b")
_LARGEST_EXPONENT = 700  # Beyond this, exp overflows.
_LARGEST_INDEX = 1e9
_MISSING_SIGN = "is a '+' missing between terms?"


class ExpressionReader(Tokens):
    def __init__(self, text: str, labelling: Labelling) -> None:
        super().__init__(text)
        self.labelling, self.nesting = labelling, 0
        self.budget = labelling.budget or Budget()
        self.counting = 0  # the depth within indices and the like, where i can only be a site

    def sum(self) -> Value:
        total: Value = self.product()
        if self.token() not in ("+", "-"):
            return total
        operator, summed, since = isinstance(total, dict), dict(as_operator(total)), [total]
        while sign := self.take("+", "-"):
            if re.fullmatch(CONJUGATE, self.token()):
                part, since = self._conjugate(since), []
            else:
                part = self.product()
                since.append(times(-1, part) if sign == "-" else part)
            operator |= isinstance(part, dict)
            add_into(summed, part, -1 if sign == "-" else 1)
        return summed if operator else summed[Pauli()]

    def _conjugate(self, terms: list[Value]) -> Value:
        """Return the adjoint of the terms since the last h.c.

        A mix of Hermitian and other terms is refused, since people differ on which it doubles.
        """
        kinds = {is_hermitian(term) for term in terms if any(as_operator(term).values())}
        if len(kinds) > 1 or not terms:
            raise self.refusal(
                "it is unclear which terms that is for; write (A + h.c.) + B, or (A + B) + h.c."
            )
        self.position += 1
        total = Operator()
        for term in terms:
            add_into(total, adjoint(term))
        return total

    def product(self) -> Value:
        first = self.position
        (total, used), before = self.factor(0), ""
        while (operator := self.take("*", "@", "/", "%")) or self.stands_beside():
            start, number = self.position, bool(re.match(r"[0-9.]", self.token()))
            factor, used = self.factor(used)
            scalar = not isinstance(factor, dict)
            if not operator and (number or (scalar and isinstance(total, dict))):
                self.position = start
                raise self.refusal(f"{_MISSING_SIGN} Put a coefficient first, with a decimal point")
            if before == "/" and not operator and scalar:
                self.position = start
                raise self.refusal(
                    "it is unclear whether that divides too; write a/(b c), or (a/b) c"
                )
            before = operator
            if operator in ("/", "%") and (not scalar or factor == 0):
                self.position = start
                raise self.refusal("divide only by a number other than 0")
            if operator == "%":
                total = self._applied("Mod", [total, factor])
            else:
                total = self.budget.times(total, 1 / factor if operator == "/" else factor)  # type: ignore[operator]
        self._require_no_idle_identity(first, total)
        return total

    def _require_no_idle_identity(self, first: int, product: Value) -> None:
        """Refuse the I in `I cdag0 c1`, which may mean SymPy's imaginary unit or a current."""
        words = [token for token, _ in self.tokens[first : self.position]]
        if "I" not in words or "@" in words or not any(p.support for p in as_operator(product)):
            return
        depths = itertools.accumulate((word in _CLOSING) - (word in ")]}") for word in words)
        for place, (word, depth) in enumerate(zip(words, depths, strict=True)):
            if word == "I" and not depth and words[place + 1 : place + 2] not in (["("], ["["]):
                self.position = first + place
                raise self.refusal(
                    "I is the identity; write 1j for the imaginary unit, or rename the parameter"
                )

    def _counted(self, read: Callable[[], Value]) -> Value:
        self.counting += 1
        value = read()
        self.counting -= 1
        return value

    def factor(self, used: int) -> tuple[Value, int]:
        """Read a factor, and add its qubits to `used`, the mask of the product's plain Paulis."""
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise self.refusal(f"it is nested over {MAX_NESTING} deep, so simplify it")
        if sign := self.take("+", "-"):
            value, used = self.factor(used)
            value = times(-1 if sign == "-" else 1, value)
        else:
            plain, value = self.token() != "(", self.atom()
            if plain and isinstance(value, dict) and len(value) == 1:
                if twice := used & next(iter(value)).support:
                    raise InputError(
                        f"qubit {twice.bit_length() - 1} is twice in one term; {_MISSING_SIGN}"
                    )
                used |= next(iter(value)).support
            if self.take("**", "^"):
                value = self._power(value, self.exponent())
        self.nesting -= 1
        return value, used

    def exponent(self) -> Value:
        return self._counted(lambda: self.factor(0)[0])

    def _product(self, factors: Iterable[Operator]) -> Operator:
        total: Value = 1
        for factor in factors:
            total = self.budget.times(total, factor)
        return as_operator(total)

    def _power(self, base: Value, power: Value) -> Value:
        if isinstance(base, dict) and power in POWERS:
            return self._product([base] * int(power.real))  # type: ignore[union-attr]
        try:
            return complex(base) ** complex(power)  # type: ignore[arg-type]
        except (TypeError, ArithmeticError):
            raise self.refusal(
                "a power must be finite, and an operator's whole and under 9"
            ) from None

    def bracketed(self) -> Value:
        closing = _CLOSING[self.take(*_CLOSING)]
        inside = self.sum()
        if not self.take(closing):
            raise self.refusal(f"close the bracket with {closing!r}")
        return inside

    def index(self) -> int:
        start, value = self.position, self._counted(self.bracketed)
        if isinstance(value, dict) or not abs(value) < _LARGEST_INDEX or value != round(value.real):
            self.position = start
            raise self.refusal("an index must be a whole number; twice j is 2*j")
        return round(value.real)

    def atom(self) -> Value:
        token = self.token()
        if token == "(":
            if (
                re.fullmatch(NUMBER, self.token(1))
                and self.token(2) == ")"
                and self.token(3) != "["
            ):
                raise self.refusal("a spreadsheet's (0.5) means -0.5, so leave out the brackets")
            return self.bracketed()
        if token == "[":
            return self._openfermions()
        if re.fullmatch(rf"{NUMBER}[jJ]?", token):
            self.position += 1
            return coefficient_value(token)
        if not re.fullmatch(NAME, token):
            raise self.refusal("write terms like '0.5 X0 Y1 - Z2 + 3 I', with decimal points")
        return self._named(token)

    def _openfermions(self) -> Operator:
        """Read a term as OpenFermion prints it: `[X0 Y2]`, or for fermions `[0^ 2]`."""
        start = self.tokens[self.position][1]
        inside = re.compile(r"\[([^\]\[]*)\]").match(self.text, start)
        if not inside:
            raise self.refusal("close the bracket with ']'")
        while self.tokens[self.position][1] < inside.end():
            self.position += 1
        if not FERMIONS.fullmatch(inside[0]):
            return {self.labelling.read(inside[0]): 1}
        modes = re.findall(r"([0-9]+)(\^?)", inside[1])
        factors = (self._on("cdag" if up else "c", int(mode)) for mode, up in modes)
        return self._product(factors)

    def _on(self, name: str, qubit: int) -> Operator:
        self.labelling.require_qubit(qubit, name)
        return on_site(name, qubit)

    def _named(self, token: str) -> Value:
        names, indexed = self.labelling.names, self.token(1) in ("[", "(")
        kind = _ALIASES.get(token, token)
        self.position += 1
        if isinstance(listed := names.get(token), tuple):
            return self._listed(token, listed)
        if indexed and kind in ON_A_SITE and not (token in names and self.token() == "("):
            return self._on(kind, self.index())
        if token != "I" and token in names:
            self._require_a_site(token)
            return complex(names[token])
        if OTHER_NAMES.get(token, token) in FUNCTION_NAMES and self.token() == "(":
            return self._function(token)
        if token in ("pi", "\N{GREEK SMALL LETTER PI}"):
            return complex(cmath.pi)
        parts = _ON_A_QUBIT.fullmatch(token)
        if parts and (kind := _ALIASES.get(parts[1], parts[1])) in ON_A_SITE:
            if parts[2] or parts[3] in names:
                return self._on(kind, int(parts[2] or names[parts[3]]))
            if self.token() == "{":
                return self._on(kind, self.index())
        if token not in ("i", "j") and re.fullmatch(rf"{SPARSE}|[IXYZ]+", token.upper()):
            return {self.labelling.read(token): 1}
        self.position -= 1
        raise self.refusal(_remedy(token, list(names)))

    def _require_a_site(self, name: str) -> None:
        """Refuse an i or j that may not be a site, like the first in `exp(i phi) cdag[i] c[j]`."""
        bare = name in ("i", "j") and name in self.labelling.counts and not self.counting
        if (
            bare
            and _NOT_HERMITIAN_ALONE.search(self.text)
            and not _IMAGINARY.search(self.outermost_bracket())
        ):
            self.position -= 1
            raise self.refusal(
                f"write 1j for the imaginary unit, or abs({name}) for the site's number"
            )

    def _listed(self, name: str, values: tuple[float, ...]) -> complex:
        if self.token() != "[":
            raise self.refusal(list_remedy(name))
        due = self.labelling.counts.get(self.token(1)) if self.token(2) == "]" else None
        index = self.index()
        if not 0 <= index < len(values) or due not in (None, len(values)):
            needed = f"there are {due} places" if due else f"{name}[{index}] is asked for"
            raise InputError(
                f"{name} has {len(values)} values, and {needed}; give one for each, or index a "
                "list of bonds with b"
            )
        return complex(values[index])

    def _function(self, name: str) -> complex:
        self.position += 1
        arguments = [self.sum() if name == "exp" else self._counted(self.sum)]
        while self.take(","):
            arguments.append(self._counted(self.sum))
        if not self.take(")"):
            raise self.refusal("close the bracket with ')'")
        only = arguments[0]
        if (
            name == "exp"
            and len(arguments) == 1
            and not isinstance(only, dict)
            and abs(only) < _LARGEST_EXPONENT
        ):
            return cmath.exp(only)
        return self._applied(name, arguments)

    def _applied(self, name: str, arguments: list[Value]) -> complex:
        reals = [
            repr(value.real)
            for value in arguments
            if not isinstance(value, dict) and not value.imag
        ]
        if len(reals) < len(arguments):
            raise self.refusal(
                f"{name} takes only real numbers here, with 1j as the imaginary unit"
            )
        return complex(constant_value(f"{name}({', '.join(reals)})", {}))


def _remedy(name: str, known: list[str]) -> str:
    if name == "t":
        return "t is the time, which goes into the block's coefficient; name a hopping otherwise"
    if name in ("i", "j", "b"):
        return "i stands for a site, and i, j and b for a bond, under the keys sites and bonds"
    if re.match(r"S_?[xyz]", name):
        return "write a spin's component as X0 / 2, or a Pauli matrix as X0"
    return f"define {shown(name)} under [parameters], or {suggestion(name, [*known, *ON_A_SITE])}"


def read_expression(text: str, labelling: Labelling) -> Operator:
    labelling.require_clear_numbers(text)
    reader = ExpressionReader(text, labelling)
    value = reader.sum()
    if reader.token():
        raise reader.refusal(
            "write terms like '0.5 X0 Y1 - Z2', with a sign between them and decimal points"
        )
    if not isinstance(value, dict):
        raise InputError(
            f"cannot read {shown(text)}, which has no operator; add I if it is a constant"
        )
    return value
