"""JSON decoding that loses nothing silently."""

import json
from collections import Counter
from typing import Any

from urcc_hw.core.errors import InputError, shown


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(
            f"the key {shown(key)} is in one object twice; add up its counts, or use two files"
        )
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_object)


def parse_json(text: str, line: int | None = None) -> Any:
    """The value of a whole file, or of its line number `line`."""
    remedy = "check that the file was saved in full"
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        place = f"line {line or error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg}); {remedy}") from None
    except InputError as error:
        raise InputError(f"line {line}: {error}" if line else str(error)) from None
    except (ValueError, RecursionError):
        raise InputError(f"a number is too long or the nesting too deep; {remedy}") from None
