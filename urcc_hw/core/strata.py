"""The strata of draws, by what they hold. A stored batch names them, so their meanings are fixed.

An event is a rotation by the method's usual angle. A Pauli event applies a Pauli string, and is
what the weight makes up for: a sign flip in TE-PAI, and a remainder of the Dyson series in URCC.
"""

from typing import NamedTuple

ANY = "any"


class Contents(NamedTuple):
    events: bool  # whether it can hold them
    pauli_events: bool
    sign: int = 0  # of the weight and of every shot's sign; 0 if that varies


CONTENTS = {
    ANY: Contents(True, True),
    "no-event": Contents(False, False, 1),
    "events": Contents(True, False, 1),  # at least one, and no flip
    "no-flip": Contents(True, False, 1),
    "odd-flips": Contents(True, True, -1),
    "even-flips": Contents(True, True, 1),  # at least two
    "no-remainder": Contents(True, False),
    "remainder": Contents(True, True),
}
