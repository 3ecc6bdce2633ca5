"""Names for result objects, so that a second import of one is recognised as a repeat."""

import uuid
import weakref
from typing import Any

_MOST_KEPT = 100_000
# An entry lasts no longer than its object, whose `id` may then go to another.
_names: dict[int, str] = {}
_kept: dict[int, Any] = {}


def name_of(result: Any) -> str:
    key = id(result)
    if key not in _names:
        _names[key] = uuid.uuid4().hex
        try:
            weakref.finalize(result, _names.pop, key, None)
        except TypeError:  # Some objects, such as a dict, take no weak reference.
            _kept[key] = result
            if len(_kept) > _MOST_KEPT:
                oldest = next(iter(_kept))
                del _names[oldest], _kept[oldest]
    return _names[key]
