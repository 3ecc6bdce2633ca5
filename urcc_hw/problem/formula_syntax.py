"""A parser for formulas. It builds a tree from a whitelist and never runs the text."""

import logging
import math
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

from urcc_hw.core.errors import InputError, shown, suggestion
from urcc_hw.core.text_files import plain_symbols
from urcc_hw.problem.functions import PRIMITIVES

MAX_LENGTH = 100_000
MAX_NESTING = 50
MAX_NODES = 20_000

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
NAME = r"[^\W\d]\w*"
_LIBRARY = r"(?:np|numpy|jnp|math|sp|sympy)\."
_TOKEN = re.compile(rf"{NUMBER}|(?:{_LIBRARY})?{NAME}|\*\*|<=|>=|\S")
CONSTANTS = {"pi": math.pi, "\N{GREEK SMALL LETTER PI}": math.pi, "E": math.e}


class Node(NamedTuple):
    """A primitive applied to arguments, the time (`t`), or a `number` with its value."""

    operation: str
    arguments: tuple["Node", ...] = ()
    value: float = 0.0
    size: int = 1


def number_value(text: str) -> float:
    """The value of a NUMBER, Fortran's `1.0D-3` included."""
    return float(text.lower().replace("d", "e"))


def _number(value: float) -> Node:
    return Node("number", value=value)


def _apply(operation: str, *arguments: Node) -> Node:
    size = 1 + sum(argument.size for argument in arguments)
    if size > MAX_NODES:
        raise InputError(f"the formula expands to over {MAX_NODES:,} operations; simplify it")
    return Node(operation, arguments, size=size)


def _balanced(operation: str, operands: list[Node]) -> Node:
    """A long sum or product as a shallow tree, which recursion can walk."""
    if len(operands) == 1:
        return operands[0]
    middle = len(operands) // 2
    halves = _balanced(operation, operands[:middle]), _balanced(operation, operands[middle:])
    return _apply(operation, *halves)


def _negative(node: Node) -> Node:
    return _number(-node.value) if node.operation == "number" else _apply("*", _number(-1), node)


def _reciprocal_of(function: str) -> Callable[[Node], Node]:
    return lambda u: _apply("/", _number(1), _apply(function, u))


def _quotient_of(top: str, bottom: str) -> Callable[[Node], Node]:
    return lambda u: _apply("/", _apply(top, u), _apply(bottom, u))


def _remainder(u: Node, period: Node) -> Node:
    return _apply("+", u, _negative(_apply("*", period, _apply("floor", _apply("/", u, period)))))


# Functions written in terms of the primitives, by name and number of arguments.
_DERIVED: dict[tuple[str, int], Callable[..., Node]] = {
    ("tan", 1): _quotient_of("sin", "cos"),
    ("cot", 1): _quotient_of("cos", "sin"),
    ("sec", 1): _reciprocal_of("cos"),
    ("csc", 1): _reciprocal_of("sin"),
    ("sech", 1): _reciprocal_of("cosh"),
    ("csch", 1): _reciprocal_of("sinh"),
    ("coth", 1): _reciprocal_of("tanh"),
    ("sqrt", 1): lambda u: _apply("**", u, _number(0.5)),
    ("abs", 1): lambda u: _apply("Abs", u),
    ("ln", 1): lambda u: _apply("log", u),
    ("log", 2): lambda u, base: _apply("/", _apply("log", u), _apply("log", base)),
    ("Heaviside", 2): lambda u, at_zero: _apply(
        "if", _apply("<", _number(0), _apply("Abs", u)), _apply("Heaviside", u), at_zero
    ),
    ("Mod", 2): _remainder,
    ("frac", 1): lambda u: _remainder(u, _number(1)),
}
_DERIVED |= {
    ("log10", 1): lambda u: _DERIVED["log", 2](u, _number(10)),
    ("log2", 1): lambda u: _DERIVED["log", 2](u, _number(2)),
    ("square", 1): lambda u: _apply("**", u, _number(2)),
    ("power", 2): lambda u, v: _apply("**", u, v),
    ("where", 3): lambda holds, u, v: _apply(
        "if", _apply("<", _number(0), _apply("Abs", holds)), u, v
    ),
}
# What NumPy and the math module call them.
_OTHER_NAMES = {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
_OTHER_NAMES |= {"absolute": "Abs", "fabs": "Abs", "heaviside": "Heaviside", "ceil": "ceiling"}
_OTHER_NAMES |= {
    "minimum": "Min",
    "maximum": "Max",
    "min": "Min",
    "max": "Max",
    "mod": "Mod",
    "pow": "power",
}
_OF_ONE_ARGUMENT = [name for name, primitive in PRIMITIVES.items() if primitive.arguments == 1]
FUNCTION_NAMES = sorted(
    {*_OF_ONE_ARGUMENT, *(name for name, _ in _DERIVED), "Min", "Max", "Piecewise"}, key=str.lower
)


_TRUE = _number(1)


def _is_condition(node: Node) -> bool:
    """Whether its value is 0 or 1, by comparisons."""
    if node.operation in ("Min", "Max", "*"):
        return all(map(_is_condition, node.arguments))
    return node is _TRUE or node.operation in ("<", "<=")


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Node]) -> None:
        self.tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)]
        self.tokens.append(("", len(text)))
        self.names = names
        self.position = 0
        self.nesting = 0

    @property
    def token(self) -> str:
        return self.tokens[self.position][0]

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{cause} (column {self.tokens[self.position][1] + 1})")

    def unexpected(self, wanted: str) -> InputError:
        found = shown(self.token) if self.token else "the end"
        return self.refusal(f"found {found} where {wanted} belongs")

    def take(self, *tokens: str) -> str:
        token = self.token
        if token not in tokens:
            return ""
        self.position += 1
        return token

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise self.unexpected(f"an operator such as '*', or {token!r},")

    def enter(self) -> None:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise self.refusal(f"nested over {MAX_NESTING} deep; simplify the formula")

    def sum(self) -> Node:
        terms = [self.product()]
        while operator := self.take("+", "-"):
            terms.append(self.product() if operator == "+" else _negative(self.product()))
        return _balanced("+", terms)

    def product(self) -> Node:
        factors: dict[str, list[Node]] = {"*": [self.signed()], "/": []}
        while operator := self.take("*", "/"):
            factors[operator].append(self.signed())
        top = _balanced("*", factors["*"])
        return _apply("/", top, _balanced("*", factors["/"])) if factors["/"] else top

    def signed(self) -> Node:
        self.enter()
        if sign := self.take("+", "-"):
            node = self.signed() if sign == "+" else _negative(self.signed())
        else:
            node = self.atom()
            if self.take("**", "^"):
                node = _apply("**", node, self.signed())
        self.nesting -= 1
        return node

    def atom(self) -> Node:
        token = self.token
        if self.take("("):
            inside = self.expression()
            self.expect(")")
            return inside
        if re.fullmatch(NUMBER, token):
            self.position += 1
            return _number(number_value(token))
        name = re.sub(f"^{_LIBRARY}", "", token)
        if not re.fullmatch(NAME, name):
            raise self.unexpected("a number, a name or '('")
        if self.tokens[self.position + 1][0] == "(":
            return self.call(_OTHER_NAMES.get(name, name), token)
        if token == "True" or (name != token and name in ("pi", "e", "E")):
            self.position += 1
            return _TRUE if token == "True" else _number(math.pi if name == "pi" else math.e)
        if token not in self.names:
            remedy = f"define it under [parameters], or {suggestion(token, self.names)}"
            raise self.refusal(f"unknown name {shown(token)}; {remedy}")
        self.position += 1
        return self.names[token]

    def call(self, name: str, written: str) -> Node:
        if name in self.names and name not in FUNCTION_NAMES:
            raise self.refusal(f"{shown(name)} is not a function; put '*' before the bracket")
        if name not in FUNCTION_NAMES:
            raise self.refusal(
                f"unknown function {shown(name)}; {suggestion(name, FUNCTION_NAMES)}"
            )
        self.position += 2
        if name == "Piecewise":
            return self.pieces()
        arguments = [self.expression()]
        while self.take(","):
            arguments.append(self.expression())
        self.expect(")")
        if re.fullmatch(r"j?n(um)?py?\.sinc", written):  # NumPy's has a pi in it
            arguments = [_apply("*", _number(math.pi), argument) for argument in arguments]
        if name in ("Min", "Max"):
            return _balanced(name, arguments)
        if (name, len(arguments)) in _DERIVED:
            return _DERIVED[name, len(arguments)](*arguments)
        if name in _OF_ONE_ARGUMENT and len(arguments) == 1:
            return _apply(name, *arguments)
        raise self.refusal(f"{name} does not take {len(arguments)} argument(s); check the commas")

    def pieces(self) -> Node:
        """`(value, condition), ...)`. Where no condition holds there is no value, as in SymPy."""
        pieces: list[tuple[Node, Node]] = []
        while not pieces or self.take(","):
            self.expect("(")
            value = self.sum()
            self.expect(",")
            pieces.append((self.condition(), value))
            self.expect(")")
        self.expect(")")
        return _first_that_holds(pieces)

    def condition(self) -> Node:
        return self.joined("Max", [self.expression()], always=True)

    def joined(self, operation: str, parts: list[Node], always: bool = False) -> Node:
        if (always or len(parts) > 1) and not all(map(_is_condition, parts)):
            raise self.unexpected("a comparison such as '<'")
        return _balanced(operation, parts)

    def expression(self) -> Node:
        """A sum; or a condition, which is 1 where it holds and 0 elsewhere."""
        alternatives = [self.conjunction()]
        while self.take("|"):
            alternatives.append(self.conjunction())
        return self.joined("Max", alternatives)

    def conjunction(self) -> Node:
        parts = [self.comparison()]
        while self.take("&"):
            parts.append(self.comparison())
        return self.joined("Min", parts)

    def comparison(self) -> Node:
        left, links = self.sum(), []
        while operator := self.take("<", "<=", ">", ">="):
            right = self.sum()
            ordered = (left, right) if "<" in operator else (right, left)
            links.append(_apply(operator.replace(">", "<"), *ordered))
            left = right
        return _balanced("Min", links) if links else left


def _first_that_holds(pieces: list[tuple[Node, Node]]) -> Node:
    if len(pieces) == 1:
        return _apply("if", *pieces[0], _number(math.nan))
    early, late = pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]
    any_early = _balanced("Max", [condition for condition, _ in early])
    return _apply("if", any_early, _first_that_holds(early), _first_that_holds(late))


def parse_formula(text: str, parameters: Mapping[str, float], *, timed: bool) -> Node:
    """The tree of `text`, with the parameters filled in. `timed` allows the name `t`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is over {MAX_LENGTH:,} characters long; shorten it")
    names = {name: _number(value) for name, value in {**CONSTANTS, **parameters}.items()}
    if timed:
        names["t"] = Node("t")
    parser = _Parser(plain_symbols(text), names)
    tree = parser.expression()
    if parser.token:
        raise parser.unexpected("an operator such as '*'")
    words = [token for token, _ in parser.tokens]
    if "E" not in parameters and any(a == "E" and b not in ("**", "^") for a, b in pairwise(words)):
        logging.getLogger(__name__).warning(
            "in %s, E is 2.718...; if it is a field or an energy, define it under [parameters]",
            shown(text),
        )
    return tree
