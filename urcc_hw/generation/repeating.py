"""Whether a command asks for the batch that its folder already holds.

A stored batch keeps its own frame, groups, qubits and allotment. So only what the user asked for
is compared, and never what this release would choose for it.
"""

import logging
from dataclasses import asdict, replace

from urcc_hw.batch.choices import DEFAULTS
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.options import Options, require_circuits
from urcc_hw.core.errors import InputError
from urcc_hw.devices.device import Device
from urcc_hw.problem.model import Problem, json_digest, problem_to_json


def _refusal(difference: str) -> InputError:
    return InputError(
        f"holds a different batch (with {difference}), which is never overwritten; "
        "choose another folder with -o"
    )


def _as_first_meant(options: Options, stored: Manifest) -> Options:
    """The options, with the batch's own defaults in place of today's."""
    earlier = {
        name: value
        for name, value in stored.defaults.items()
        if name not in ("circuits", "shots", "overhead")  # these are None unless they are given
        and getattr(options, name) == DEFAULTS[name]
    }
    return replace(options, **earlier).with_defaults(stored.defaults)


def require_same_batch(
    stored: Manifest, problem: Problem, options: Options, device: Device | None, sized: bool
) -> None:
    """Circuits aside. A batch that is `sized` for an error has any overhead and shots not given."""
    if stored.problem_hash != json_digest(problem_to_json(problem)):
        raise _refusal("another problem")
    free = {"circuits"}
    if sized and options.shots is None:
        free |= {"shots"}
    if sized and options.overhead is None and options.segments is None:
        free |= {"overhead", "segments"}
    today, then = asdict(options.with_defaults(DEFAULTS)), asdict(_as_first_meant(options, stored))
    differing = {
        name: value
        for name, value in asdict(stored.options).items()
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


def with_circuits(stored: Manifest, circuits: int) -> Manifest:
    """The manifest of the same batch, with at least as many circuits."""
    if circuits < (stored.options.circuits or 0):
        raise _refusal(f"circuits {stored.options.circuits}")
    require_circuits(circuits, len(stored.groups), len(stored.points), len(stored.scales))
    return replace(stored, options=replace(stored.options, circuits=circuits), seal=None)
