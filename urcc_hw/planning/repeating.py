"""Whether a command asks for the batch that its folder already holds.

A stored batch keeps its own frame, groups, qubits and allocation. So only what the user asked for
is compared, and never what this release would choose for it.
"""

import logging
from dataclasses import asdict, replace

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.errors import InputError
from urcc_hw.devices.device import Device
from urcc_hw.exact.same_state import same_preparation
from urcc_hw.planning.choices import DEFAULTS
from urcc_hw.planning.request import Request, require_circuits
from urcc_hw.problem.comparison import same_but_for_preparation
from urcc_hw.problem.model import Problem


def _refusal(difference: str) -> InputError:
    return InputError(
        f"holds a different batch (with {difference}), which is never overwritten; "
        "choose another folder with -o"
    )


def _as_first_meant(request: Request, stored: Manifest) -> Request:
    """Put the defaults that the batch began with in place of today's."""
    earlier = {
        name: value
        for name, value in stored.defaults.items()
        if name not in ("circuits", "shots", "overhead")  # These are None unless they are given.
        and getattr(request, name) == DEFAULTS[name]
    }
    return replace(request, **earlier).with_defaults(stored.defaults)


def require_same_batch(
    stored: Manifest, problem: Problem, request: Request, device: Device | None, sized: bool
) -> None:
    """Refuse a request for any other batch, though it may be for more circuits.

    A batch that is `sized` for an error may have any overhead and shots that are not given.
    """
    if not (
        same_but_for_preparation(stored.problem, problem)
        and same_preparation(stored.problem, problem)
    ):
        raise _refusal("another problem")
    if request.barriers not in (None, bool(stored.options.barriers)):
        raise _refusal("barriers" if stored.options.barriers else "no barriers")
    free = {"circuits", "barriers"}
    if sized and request.shots is None:
        free |= {"shots"}
    if sized and request.overhead is None and request.segments is None:
        free |= {"overhead", "segments"}
    today, then = asdict(request.with_defaults(DEFAULTS)), asdict(_as_first_meant(request, stored))
    differing = {
        name: value
        for name, value in asdict(Request(**stored.request)).items()
        if name not in free and value != today[name]
    }
    if changed := [f"{name} {value}" for name, value in differing.items() if value != then[name]]:
        raise _refusal(", ".join(changed))
    if not (stored.layout.fits(device) if stored.layout and device else stored.layout is device):
        raise _refusal("another device")
    if differing:
        kept = ", ".join(f"{name} {value}" for name, value in differing.items())
        logging.getLogger(__name__).info(
            "the batch keeps the defaults that it began with: %s", kept
        )


def require_no_fewer(stored: Manifest, circuits: int) -> None:
    if circuits < stored.request["circuits"]:
        raise _refusal(f"circuits {stored.request['circuits']}")
    require_circuits(circuits, len(stored.groups), len(stored.settings), stored.options)
