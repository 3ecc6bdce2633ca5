"""Using the check circuits and the numbers of shots to tell misread results from noisy ones."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from urcc_hw.batch.checks import CHECKS, CheckCounts, check_patterns
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.results import Outcomes
from urcc_hw.core.errors import InputError

# Results are refused only if a device that misreads this share of its bits could not have given
# them.
_WORST_DEVICE = 0.25
_FALSE_ALARM = 1e-3
# A refusal also needs this share of the bits to be wrong.
_WRONG_IF_REVERSED, _WRONG_IF_SHIFTED = 0.7, 0.35
_OVERRIDE = "or import them as they are with --skip-checks"


def _beyond_noise(wrong: float, total: float, share: float) -> bool:
    from scipy.special import betainc

    return wrong > share * total and betainc(wrong, total - wrong + 1, _WORST_DEVICE) < _FALSE_ALARM


def _vet(seen: CheckCounts) -> None:
    patterns = check_patterns(seen.ones.shape[1])
    totals = np.broadcast_to(seen.shots[:, None], patterns.shape)
    wrong = np.where(patterns, totals - seen.ones, seen.ones)
    telling = patterns != patterns[:, ::-1]
    if _beyond_noise(wrong[telling].sum(), totals[telling].sum(), _WRONG_IF_REVERSED):
        raise InputError(
            f"the check circuits show the bit order reversed; name the right --format, {_OVERRIDE}"
        )
    rows = [slice(None), *range(CHECKS)]
    if any(_beyond_noise(wrong[row].sum(), totals[row].sum(), _WRONG_IF_SHIFTED) for row in rows):
        raise InputError(
            f"{wrong.sum() / totals.sum():.0%} of the check circuits' bits are wrong, so the "
            "results are shifted against their circuits, or are another job's; check their order, "
            f"{_OVERRIDE}"
        )


def vetted(parts: Iterable[Outcomes], bits: int) -> Iterator[Outcomes]:
    """Yield the same parts, and refuse them at the end if their checks fail."""
    seen = CheckCounts.empty(bits)
    for part in parts:
        seen.add(*part, counted=np.ones(len(part.circuits), bool))
        yield part
    if seen.shots.any():
        _vet(seen)


def with_shots_compared(
    parts: Iterable[Outcomes], manifest: Manifest, path: object
) -> Iterator[Outcomes]:
    """Yield the same parts, and warn if the circuits' numbers of shots differ.

    A lost row or a mistyped count shows only in its circuit's total. A circuit that learns the
    noise is compared with the shots that it is due.
    """
    seen, examples = Counter[tuple[int, int]](), dict[tuple[int, int], int]()
    for part in parts:
        regular = part.circuits >= 0
        totals = np.round(np.add.reduceat(part.counts, part.offsets[:-1]))[regular].astype(int)
        numbers = part.circuits[regular].tolist()
        pairs = list(zip(map(manifest.shots_of, numbers), totals.tolist(), strict=True))
        seen.update(pairs)
        examples |= zip(pairs, numbers, strict=True)
        yield part
    ranked = [pair for pair, _ in seen.most_common()]
    usual = {due: due for due, _ in ranked}
    usual |= [pair for pair in ranked if pair[0] == manifest.shots][:1]
    if odd := [(due, total) for due, total in ranked if total != usual[due]]:
        due, total = odd[-1]
        logging.getLogger(__name__).warning(
            "%s: %d result(s) differ from the usual %d shots, such as %s with %d; check that the "
            "device gave those",
            path,
            sum(seen[pair] for pair in odd),
            usual[due],
            manifest.id_of(examples[due, total]),
            total,
        )
