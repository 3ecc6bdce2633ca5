"""The source keeps to one meaning for a name, and to the textbook's words."""

import ast
import re
from collections import Counter

import harness

SOURCES = {
    path.relative_to(harness.ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted((harness.ROOT / "urcc_hw").rglob("*.py"))
}
PRIVATE_WORDS = {"own", "jolt", "jolts", "luck", "chance", "chances", "allot", "skew"}
# A docstring that opens with one of these is the second half of a sentence.
NO_VERBS = (
    "A All An As At Each Every For From How If In It Its Of One Only That The There These They "
    "Those What When Where Whether Which With Without"
)


def nodes(*kinds):
    return [(f, n) for f, tree in SOURCES.items() for n in ast.walk(tree) if isinstance(n, kinds)]


def test_no_two_classes_have_one_name():
    counts = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert len(counts) > 100 and [name for name, count in counts.items() if count > 1] == []


def test_no_name_has_a_private_word():
    found = [
        (file, name)
        for file, node in nodes(ast.AST)
        for field in ("id", "arg", "attr", "name")
        if isinstance(name := getattr(node, field, None), str)
        and PRIVATE_WORDS & {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", name)}
    ]
    assert len(SOURCES) > 100 and found == []


def test_a_functions_docstring_opens_with_what_it_does():
    openings = [
        (file, node.name, text.split()[0])
        for file, node in nodes(ast.FunctionDef)
        if (text := ast.get_docstring(node))
    ]
    halves = [row for row in openings if row[2] in NO_VERBS.split() or not row[2][0].isupper()]
    assert len(openings) > 500 and halves == []
