"""The frames by name."""

from typing import TYPE_CHECKING

from urcc_hw.core.registry import Registry

if TYPE_CHECKING:
    from urcc_hw.frames.candidates import FrameSearch
    from urcc_hw.frames.frame import Frame

FRAMES: "Registry[type[Frame]]" = Registry(
    "urcc_hw.frames",
    {
        "none": ".frame:Frame",
        "commuting": ".commuting:CommutingFrame",
        "trotter": ".trotter.frame:TrotterFrame",
    },
)
# A long search for candidates lives apart from its frame, so that a stored batch never needs it.
SEARCHES: "Registry[type[FrameSearch]]" = Registry(
    "urcc_hw.frames", {"trotter": ".trotter_search.finalists:TrotterSearch"}
)
