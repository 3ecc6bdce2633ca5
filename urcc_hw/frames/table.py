"""The frames by name."""

from typing import TYPE_CHECKING

from urcc_hw.core.registry import Registry

if TYPE_CHECKING:
    from urcc_hw.frames.frame import Frame

FRAMES: "Registry[type[Frame]]" = Registry(
    "urcc_hw.frames",
    {
        "none": ".frame:Frame",
        "commuting": ".commuting:CommutingFrame",
        "trotter": ".trotter.frame:TrotterFrame",
    },
)
