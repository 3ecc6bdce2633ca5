"""A formula as a tree, and the functions that are written out in the primitive ones."""

from collections.abc import Callable
from typing import NamedTuple

from urcc_hw.core.errors import InputError
from urcc_hw.problem.functions import PRIMITIVES

MAX_NODES = 20_000


class Node(NamedTuple):
    """A primitive applied to arguments, the time (`t`), or a `number` with its value."""

    operation: str
    arguments: tuple["Node", ...] = ()
    value: float = 0.0
    size: int = 1


def number_node(value: float) -> Node:
    return Node("number", value=value)


def applied(operation: str, *arguments: Node) -> Node:
    size = 1 + sum(argument.size for argument in arguments)
    if size > MAX_NODES:
        raise InputError(f"the formula expands to over {MAX_NODES:,} operations; simplify it")
    return Node(operation, arguments, size=size)


def balanced(operation: str, operands: list[Node]) -> Node:
    """Return a long sum or product as a shallow tree, which recursion can walk."""
    if len(operands) == 1:
        return operands[0]
    middle = len(operands) // 2
    halves = balanced(operation, operands[:middle]), balanced(operation, operands[middle:])
    return applied(operation, *halves)


def negative(node: Node) -> Node:
    return (
        number_node(-node.value)
        if node.operation == "number"
        else applied("*", number_node(-1), node)
    )


def _reciprocal_of(function: str) -> Callable[[Node], Node]:
    return lambda u: applied("/", number_node(1), applied(function, u))


def _quotient_of(top: str, bottom: str) -> Callable[[Node], Node]:
    return lambda u: applied("/", applied(top, u), applied(bottom, u))


def _remainder(u: Node, period: Node) -> Node:
    return applied(
        "+", u, negative(applied("*", period, applied("floor", applied("/", u, period))))
    )


# These functions are written in terms of the primitives. A key is a name and a number of arguments.
DERIVED: dict[tuple[str, int], Callable[..., Node]] = {
    ("tan", 1): _quotient_of("sin", "cos"),
    ("cot", 1): _quotient_of("cos", "sin"),
    ("sec", 1): _reciprocal_of("cos"),
    ("csc", 1): _reciprocal_of("sin"),
    ("sech", 1): _reciprocal_of("cosh"),
    ("csch", 1): _reciprocal_of("sinh"),
    ("coth", 1): _reciprocal_of("tanh"),
    ("sqrt", 1): lambda u: applied("**", u, number_node(0.5)),
    ("abs", 1): lambda u: applied("Abs", u),
    ("ln", 1): lambda u: applied("log", u),
    ("log", 2): lambda u, base: applied("/", applied("log", u), applied("log", base)),
    ("Heaviside", 2): lambda u, at_zero: applied(
        "if", applied("<", number_node(0), applied("Abs", u)), applied("Heaviside", u), at_zero
    ),
    ("Mod", 2): _remainder,
    ("frac", 1): lambda u: _remainder(u, number_node(1)),
}
DERIVED |= {
    ("log10", 1): lambda u: DERIVED["log", 2](u, number_node(10)),
    ("log2", 1): lambda u: DERIVED["log", 2](u, number_node(2)),
    ("square", 1): lambda u: applied("**", u, number_node(2)),
    ("power", 2): lambda u, v: applied("**", u, v),
    ("clip", 3): lambda u, low, high: applied("Min", applied("Max", u, low), high),
    ("where", 3): lambda holds, u, v: applied(
        "if", applied("<", number_node(0), applied("Abs", holds)), u, v
    ),
}
# NumPy and the math module have other names for some functions.
OTHER_NAMES = {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
OTHER_NAMES |= {"absolute": "Abs", "fabs": "Abs", "heaviside": "Heaviside", "ceil": "ceiling"}
OTHER_NAMES |= {
    "minimum": "Min",
    "maximum": "Max",
    "min": "Min",
    "max": "Max",
    "mod": "Mod",
    "pow": "power",
}
OF_ONE_ARGUMENT = [name for name, primitive in PRIMITIVES.items() if primitive.arguments == 1]
FUNCTION_NAMES = sorted(
    {*OF_ONE_ARGUMENT, *(name for name, _ in DERIVED), "Min", "Max", "Piecewise"}, key=str.lower
)


TRUE = number_node(1)


def is_condition(node: Node) -> bool:
    """Return whether a node is made of comparisons, so that its value is 0 or 1."""
    if node.operation in ("Min", "Max", "*"):
        return all(map(is_condition, node.arguments))
    return node is TRUE or node.operation in ("<", "<=")
