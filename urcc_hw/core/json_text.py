"""JSON decoding that loses nothing silently."""

import itertools
import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.text_files import bounded_lines, bounded_text, read_text

# This limits one JSON value, which takes several times as many bytes once it is parsed.
MAX_CHARACTERS = 250_000_000

_COMMENTS = r"(?:\s++|(?:#|//).*+|/\*(?s:.*?)\*/)*+"
_OPENING = re.compile(rf"({_COMMENTS})(?:\{{|\[{_COMMENTS}[\[{{])")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(
            f"the key {shown(key)} is in one object twice; add up its counts, or use two files"
        )
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_object)


def _remedy(text: str, place: int) -> str:
    before, rest = text[max(place - 100, 0) : place].rstrip(), text[place : place + 20].lstrip()
    if rest.startswith(("'", "(", "None", "True", "False", "np.", "array", "Counter")):
        return "this is printed Python, and JSON needs double quotes; save it with json.dump"
    if rest.startswith(("#", "/")):
        return "JSON has no comments, so remove it"
    if (before.endswith(",") and rest.startswith(("]", "}"))) or re.match(r",\s*[\]}]", rest):
        return "JSON allows no comma before a closing bracket, so remove it"
    return ""


def parse_json(text: str, line: int | None = None) -> Any:
    """Return the value of a whole file, or of its line number `line`."""
    remedy = "check that the file was saved in full"
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        place = f"line {line or error.lineno}, column {error.colno}"
        raise InputError(
            f"{place}: not valid JSON ({error.msg}); {_remedy(text, error.pos) or remedy}"
        ) from None
    except InputError as error:
        raise InputError(f"line {line}: {error}" if line else str(error)) from None
    except (ValueError, RecursionError):
        raise InputError(f"a number is too long or the nesting too deep; {remedy}") from None


def json_in(text: str) -> str | None:
    """Return the text if it opens as a JSON object or nested list does, or else None.

    Comments above the value are blanked, so that a refusal still names the right place.
    """
    if not (opening := _OPENING.match(text)):
        return None
    return re.sub(r"\S", " ", opening[1]) + text[opening.end(1) :]


def read_json(path: Path) -> Any:
    return parse_json(read_text(path, MAX_CHARACTERS))


def json_values(stream: TextIO) -> Iterator[tuple[int, Any]]:
    """Yield the number and value of each JSON line, or else 0 and the value of the whole file."""
    lines = (
        (number, line)
        for number, line in enumerate(bounded_lines(stream, MAX_CHARACTERS), 1)
        if line.strip()
    )
    first, second = next(lines, (0, "")), next(lines, None)
    try:
        value = parse_json(first[1], first[0])
    except InputError:
        if second is None or first[1][:2] == second[1][:2] == '{"':
            raise
        stream.seek(0)
        yield 0, parse_json(bounded_text(stream, MAX_CHARACTERS))
        return
    yield first[0] if second else 0, value
    for number, line in itertools.chain([second] if second else [], lines):
        yield number, parse_json(line, number)
