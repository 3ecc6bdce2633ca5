"""Refusing a route whose compiler would cancel folds, or the gates that learn the noise."""

import logging
import re
from typing import Any, NamedTuple

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.core.errors import InputError
from urcc_hw.devices.providers import PROVIDERS
from urcc_hw.execution.simulators import layers, simulator_name

_THROUGH_BRAKET = "generate it with --dialect {}, and give execute that device on Braket"
_ON_IONQ = _THROUGH_BRAKET.format("braket-ionq")
# These SDKs drop barriers or have none, and send gates that the provider then optimises.
_COMPILING = {
    r"(qiskit|cirq)_ionq\.|azure\.quantum\..*ionq": ("IonQ", _ON_IONQ),
    r"(qiskit|cirq)_rigetti\.|azure\.quantum\..*rigetti": (
        "Rigetti",
        _THROUGH_BRAKET.format("braket"),
    ),
    r"qiskit_braket_provider\..*BraketAwsBackend": (
        "Braket",
        "generate it in the device's Braket dialect, and give execute the AwsDevice itself",
    ),
}
# These run the gates as they are given. Braket's devices are asked in `on_braket`.
_KEEPING = ("qiskit_ibm_runtime.", "iqm.", "cirq_google.", "braket.")


class _Stake(NamedTuple):
    """What a batch loses to a compiler that cancels gates."""

    gates: str
    harm: str
    flag: str


_FOLDS = _Stake(
    "folds",
    "the noise scales would all be alike and their extrapolation wrong",
    "--noise-scales",
)
_LEARNING = _Stake(
    "repeated gates that learn the noise",
    "the learned noise would be too small and the mitigated values wrong",
    "--cancel-noise",
)


def needs_gates_kept(batch: Batch) -> bool:
    return manifest_of(batch).options.needs_gates_kept


def _stake(batch: Batch) -> _Stake:
    return _LEARNING if manifest_of(batch).options.cancel_noise else _FOLDS


def gates_lost(batch: Batch, compiler: str, remedy: str) -> InputError:
    gates, harm, flag = _stake(batch)
    return InputError(
        f"{batch.path}: {compiler}'s compiler would remove the {gates}, so that {harm}; {remedy}, "
        f"or generate it without {flag}"
    )


def require_gates_kept(batch: Batch, backend: Any, provider: str | None) -> None:
    """Refuse a backend that is known to cancel gates, and warn of one that is not known at all."""
    if not needs_gates_kept(batch):
        return
    if provider and PROVIDERS[provider].keeps_folds == "never":
        raise gates_lost(batch, provider, _ON_IONQ)
    kinds = [kind for layer in layers(backend) for kind in type(layer).__mro__]
    names = [f"{kind.__module__}.{kind.__name__}" for kind in kinds]
    verbatim = getattr(backend, "_verbatim", False) is True  # as a BraketSampler may be
    for pattern, (compiler, remedy) in _COMPILING.items():
        if not verbatim and any(re.match(pattern, name) for name in names):
            raise gates_lost(batch, compiler, remedy)
    if not (verbatim or simulator_name(backend) or any(n.startswith(_KEEPING) for n in names)):
        logging.getLogger(__name__).warning(
            "%s is not known to keep the %s; see that its compiler is off, or %s",
            type(backend).__name__,
            _stake(batch).gates,
            _stake(batch).harm,
        )


def require_gates_kept_in_files(batch: Batch, provider: str | None) -> None:
    """Refuse a provider that cancels gates in the files, and warn of one that may."""
    if provider is None or not needs_gates_kept(batch):
        return
    row, options = PROVIDERS[provider], manifest_of(batch).options
    if row.keeps_folds == "never":
        raise gates_lost(batch, provider, _ON_IONQ)
    if row.keeps_folds == "execute":
        raise gates_lost(batch, provider, "run the batch with execute, which sends it verbatim")
    if options.dialect != row.dialect and provider.startswith("braket"):
        raise gates_lost(batch, provider, f"generate it with --dialect {row.dialect}")
    if not options.barriers and (options.dialect != row.dialect or row.keeps_folds == "option"):
        logging.getLogger(__name__).warning(
            "these files must be compiled for %s, which by default removes their %s; generate "
            "them with --barriers, or turn every optimisation off, in the SDK and at the provider",
            provider,
            _stake(batch).gates,
        )
