"""A parser for formulas. It builds a tree from a whitelist and never runs the text."""

import logging
import math
import re
from collections.abc import Collection, Mapping
from itertools import pairwise

from urcc_hw.core.errors import InputError, shown, suggestion
from urcc_hw.core.text_files import plain_symbols
from urcc_hw.problem.formula_tree import (
    DERIVED,
    FUNCTION_NAMES,
    OF_ONE_ARGUMENT,
    OTHER_NAMES,
    TRUE,
    Node,
    applied,
    balanced,
    is_condition,
    negative,
    number_node,
)

MAX_LENGTH = 100_000
MAX_NESTING = 50

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
NAME = r"[^\W\d]\w*"
LIBRARY = r"(?:np|numpy|jnp|math|sp|sympy)\."
_TOKEN = re.compile(rf"{NUMBER}|(?:{LIBRARY})?{NAME}|\*\*|<=|>=|\S")
CONSTANTS = {"pi": math.pi, "\N{GREEK SMALL LETTER PI}": math.pi, "E": math.e}

Parameters = Mapping[str, float | tuple[float, ...]]


def list_remedy(name: str) -> str:
    """Return what to do about a parameter that is a list, where one number is needed."""
    return (
        f"{name} is a list, and one real number is needed here; to sweep it, make one run for each "
        "value, or list the times as time = [1, 2, 3]; for a value on each site, write "
        f"{name}[i] in the terms"
    )


def number_value(text: str) -> float:
    """Return the value of text that matches NUMBER, which includes Fortran's `1.0D-3`."""
    return float(text.lower().replace("d", "e"))


class _FormulaParser:
    def __init__(self, text: str, names: Mapping[str, Node], lists: Collection[str]) -> None:
        self.tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)]
        self.tokens.append(("", len(text)))
        self.names, self.lists = names, lists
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
            terms.append(self.product() if operator == "+" else negative(self.product()))
        return balanced("+", terms)

    def product(self) -> Node:
        node = self.quotient(self.signed())
        while self.take("%"):
            node = self.quotient(DERIVED["Mod", 2](node, self.signed()))
        return node

    def quotient(self, first: Node) -> Node:
        factors: dict[str, list[Node]] = {"*": [first], "/": []}
        while operator := self.take("*", "/"):
            factors[operator].append(self.signed())
        top = balanced("*", factors["*"])
        return applied("/", top, balanced("*", factors["/"])) if factors["/"] else top

    def signed(self) -> Node:
        self.enter()
        if sign := self.take("+", "-"):
            node = self.signed() if sign == "+" else negative(self.signed())
        else:
            node = self.atom()
            if self.take("**", "^"):
                node = applied("**", node, self.signed())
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
            return number_node(number_value(token))
        name = re.sub(f"^{LIBRARY}", "", token)
        if not re.fullmatch(NAME, name):
            raise self.unexpected("a number, a name or '('")
        if self.tokens[self.position + 1][0] == "(":
            return self.call(OTHER_NAMES.get(name, name), token)
        if token == "True" or (name != token and name in ("pi", "e", "E")):
            self.position += 1
            return TRUE if token == "True" else number_node(math.pi if name == "pi" else math.e)
        if token in self.lists:
            raise self.refusal(list_remedy(token))
        if token not in self.names:
            remedy = f"define it under [parameters], or {suggestion(token, self.names)}"
            raise self.refusal(f"unknown name {shown(token)}; {remedy}")
        self.position += 1
        return self.names[token]

    def call(self, name: str, written: str) -> Node:
        if name in self.lists and name not in FUNCTION_NAMES:
            raise self.refusal(list_remedy(name))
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
        if re.fullmatch(r"j?n(um)?py?\.sinc", written):  # NumPy's sinc has a pi in it.
            arguments = [applied("*", number_node(math.pi), argument) for argument in arguments]
        if name in ("Min", "Max"):
            return balanced(name, arguments)
        if (name, len(arguments)) in DERIVED:
            return DERIVED[name, len(arguments)](*arguments)
        if name in OF_ONE_ARGUMENT and len(arguments) == 1:
            return applied(name, *arguments)
        raise self.refusal(f"{name} does not take {len(arguments)} argument(s); check the commas")

    def pieces(self) -> Node:
        """Read `(value, condition), ...)`. As in SymPy, there is no value where none holds."""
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
        if (always or len(parts) > 1) and not all(map(is_condition, parts)):
            raise self.unexpected("a comparison such as '<'")
        return balanced(operation, parts)

    def expression(self) -> Node:
        """Read a sum, or a condition, which is 1 where it holds and 0 elsewhere."""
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
            links.append(applied(operator.replace(">", "<"), *ordered))
            left = right
        return balanced("Min", links) if links else left


def _first_that_holds(pieces: list[tuple[Node, Node]]) -> Node:
    if len(pieces) == 1:
        return applied("if", *pieces[0], number_node(math.nan))
    early, late = pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]
    any_early = balanced("Max", [condition for condition, _ in early])
    return applied("if", any_early, _first_that_holds(early), _first_that_holds(late))


def parse_formula(text: str, parameters: Parameters, *, timed: bool) -> Node:
    """Return the tree of `text`, with the parameters filled in. `timed` allows the name `t`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is over {MAX_LENGTH:,} characters long; shorten it")
    known = {**CONSTANTS, **parameters}
    names = {name: number_node(v) for name, v in known.items() if not isinstance(v, tuple)}
    if timed:
        names["t"] = Node("t")
    parser = _FormulaParser(plain_symbols(text), names, known.keys() - names.keys())
    tree = parser.expression()
    if parser.token:
        raise parser.unexpected("an operator such as '*'")
    words = [token for token, _ in parser.tokens]
    if "E" not in parameters and any(a == "E" and b not in ("**", "^") for a, b in pairwise(words)):
        logging.getLogger(__name__).warning(
            "in %s, E is 2.718...; if it is a field or an energy, define it under [parameters]",
            shown(text),
        )
    for word in words:
        if word[:1].isdigit() and (name := word.lstrip("0123456789.")) in parameters:
            logging.getLogger(__name__).warning(
                "in %s, %s is one number; put '*' before the parameter %s", shown(text), word, name
            )
    return tree
