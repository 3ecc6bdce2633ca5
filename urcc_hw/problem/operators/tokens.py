"""An operator's text as tokens, and a place among them."""

import functools
import re

from urcc_hw.core.errors import InputError, shown
from urcc_hw.problem.formula_syntax import LIBRARY, NAME, NUMBER

CONJUGATE = r"[HhCc]\.\s?[Cc]\b\.?"
_TOKEN = re.compile(rf"{CONJUGATE}|{NUMBER}(?:[jJ]\b)?|{NAME}|\*\*|\S")


@functools.lru_cache(maxsize=8)
def _tokens(text: str) -> list[tuple[str, int]]:
    # Cirq and PennyLane name a qubit as q(0) and wires=[0].
    text = re.sub(
        r"\((?:q\((\d+)\)|wires=\[(\d+)\])\)", lambda m: f"({m[1] or m[2]})".ljust(len(m[0])), text
    )
    text = re.sub(r"\bI\((\[[0-9, ]*\])?\)", lambda m: "I".ljust(len(m[0])), text)
    text = re.sub(rf"\b{LIBRARY}", lambda m: " " * len(m[0]), text)
    return [*((match[0], match.start()) for match in _TOKEN.finditer(text)), ("", len(text))]


class Tokens:
    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.position = text, _tokens(text), 0

    def token(self, ahead: int = 0) -> str:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)][0]

    def refusal(self, remedy: str) -> InputError:
        start = self.tokens[self.position][1]
        found = shown(self.text[start : start + 30]) if self.token() else "its end"
        return InputError(f"cannot read {found}; {remedy}")

    def take(self, *tokens: str) -> str:
        token = self.token()
        self.position += token in tokens
        return token if token in tokens else ""

    def stands_beside(self) -> bool:
        """Return whether another factor follows on the same line, with no multiplication sign."""
        gap = self.text[self.tokens[self.position - 1][1] : self.tokens[self.position][1]]
        return bool(re.match(r"[\w.(\[]", self.token())) and "\n" not in gap

    def outermost_bracket(self) -> str:
        """Return the outermost bracket around the last token, or else all of the text."""
        depth, start, here = 0, 0, self.tokens[self.position - 1][1]
        for token, place in self.tokens:
            start = place if token == "(" and not depth else start
            depth += (token == "(") - (token == ")")
            if token == ")" and not depth and start < here < place:
                return self.text[start:place]
        return self.text
