"""Braket's devices, simulators and local emulator."""

import re
from collections.abc import Sequence
from typing import Any

from urcc_hw.batch.folder import Batch, manifest_of, parsed_program
from urcc_hw.core.errors import InputError
from urcc_hw.devices.device import load_device
from urcc_hw.devices.from_sdks import braket_properties
from urcc_hw.devices.providers import BRAKET_TASK_FEE, UNLIMITED, Limits, Tariff
from urcc_hw.execution.backend import Backend, Submission, gates_used, misfit, require_working
from urcc_hw.execution.folds import gates_lost, needs_gates_kept
from urcc_hw.execution.natives import verbatim_text, with_fences
from urcc_hw.execution.simulators import simulator_name

_TASKS_IN_A_JOB = 100
# An emulator that shows no properties is taken to have the gates that its dialect is for.
_USUAL_NATIVES = {"braket": {"rx", "rz", "cz"}, "braket-ionq": {"gpi", "gpi2", "zz"}}


def is_emulator(device: Any) -> bool:
    return any(kind.__module__.startswith("braket.emulation") for kind in type(device).__mro__)


def _action(properties: Any, name: str) -> Any:
    actions = getattr(properties, "action", {})
    key = next((key for key in actions if re.search(name, str(key), re.IGNORECASE)), None)
    return key is not None and ((actions[key] if isinstance(actions, dict) else None) or True)


def _limits(properties: Any, sets: Any) -> Limits:
    fewest, most = getattr(getattr(properties, "service", None), "shotsRange", (1, UNLIMITED))
    circuits = getattr(sets, "maximumExecutables", UNLIMITED) if sets else _TASKS_IN_A_JOB
    return Limits(circuits, getattr(sets, "maximumTotalShots", UNLIMITED), max(fewest, 1), most)


def _tariff(properties: Any) -> Tariff | None:
    cost: Any = getattr(getattr(properties, "service", None), "deviceCost", None)
    by_shot = getattr(cost, "unit", None) == "shot"
    return Tariff(job=BRAKET_TASK_FEE, shot=cost.price) if by_shot else None


class _BraketRunner:
    def __init__(self, batch: Batch, device: Any) -> None:
        self._batch, self._manifest, self._device = batch, manifest_of(batch), device
        self.properties, self._emulated = braket_properties(device), is_emulator(device)
        self.sets = not self._emulated and _action(self.properties, "program_set")
        paradigm, dialect = (
            getattr(self.properties, "paradigm", None),
            self._manifest.options.dialect,
        )
        self._natives = {name.lower() for name in getattr(paradigm, "nativeGateSet", ())}
        if self._emulated and self.properties is None:
            self._natives = _USUAL_NATIVES.get(dialect, set())
        self._boxed = bool(self._manifest.spelling.dialect.opening)
        # Outside a verbatim box, the provider compiles the folds, twirls and repeated gates away.
        self._to_box = (
            not self._boxed
            and bool(self._natives)
            and (self._emulated or self._manifest.options.dressed)
        )

    def _text(self, name: str) -> str:
        text = self._in_a_box(name) if self._to_box else self._batch.qasm(name)
        spelling, verbatim = self._manifest.spelling, self._boxed or self._to_box
        # A box takes only what the device lists. With no barrier it may start a gate early.
        fenced = verbatim and spelling.aligned and "barrier" in self._natives
        return with_fences(text, spelling.labels) if fenced else text

    def _in_a_box(self, name: str) -> str:
        program = parsed_program(self._batch, self._manifest.number_of(name))
        text = verbatim_text(program, self._manifest.spelling, name, self._natives)
        if text is None:
            cause = f"which must get these circuits verbatim, in {', '.join(sorted(self._natives))}"
            raise misfit(cause, "generate it with that device's own dialect, and gateset cz")
        return text

    def _circuit(self, name: str) -> Any:
        from braket.circuits import Circuit

        return Circuit.from_ir(self._text(name))

    def require_fit(self, numbers: Sequence[int]) -> None:
        spelling, used = self._manifest.spelling, gates_used(self._batch, numbers)
        action = _action(self.properties, r"openqasm(\.program)?$")
        pragmas = getattr(action, "supportedPragmas", None) or ["verbatim"]
        verbatim = (self._boxed or self._to_box) and "verbatim" in pragmas
        if needs_gates_kept(self._batch) and not (verbatim or simulator_name(self._device)):
            raise gates_lost(self._batch, "Braket", "use a device that takes verbatim programs")
        listed = getattr(action, "supportedOperations", ())
        known = self._natives if self._boxed else {name.lower() for name in listed}
        for name in sorted({spelling.dialect.gate_names[kind] for kind, _ in used} - known):
            if known and not self._to_box:
                raise misfit(f"which has no {name} gate", "generate it with that device's dialect")
        paradigm = getattr(self.properties, "paradigm", None)
        if hasattr(paradigm, "connectivity") and (spelling.register is None or self._to_box):
            require_working(
                load_device(self.properties, for_placing=False),
                spelling.labels,
                (on for _, on in used),
            )
        elif self._manifest.bits > getattr(paradigm, "qubitCount", UNLIMITED):
            raise misfit(f"which has under {self._manifest.bits} qubits", "use a larger one")
        for name in map(self._manifest.id_of, numbers if self._emulated else numbers[:1]):
            self._text(name)
            try:
                if self._emulated:
                    self._device.validate(self._circuit(name))
            except InputError:
                raise
            except Exception as error:  # Its validators raise errors of every kind.
                raise misfit(f"which says: {' '.join(str(error).split())}") from None

    def submit(self, ids: Sequence[str]) -> Submission:
        from braket.ir.openqasm import Program, ProgramSet

        if self._emulated:
            work = self._circuit(ids[0])
        else:
            programs = [Program(source=self._text(name)) for name in ids]
            work = ProgramSet(programs=programs) if self.sets else programs[0]
        task = self._device.run(work, shots=self._batch.shots_of(ids[0]) * len(ids))
        return Submission(task.id, task)


def on_braket(batch: Batch, device: Any) -> Backend:
    dialect = manifest_of(batch).options.dialect
    if not dialect.startswith("braket"):
        raise InputError(
            f"Braket does not read the {dialect} dialect; generate with --dialect braket"
        )
    runner = _BraketRunner(batch, device)

    def look_up(arn: str) -> Any:
        from braket.aws import AwsQuantumTask

        return AwsQuantumTask(arn, aws_session=device.aws_session)

    return Backend(
        runner.submit,
        runner.require_fit,
        _limits(runner.properties, runner.sets),
        look_up if hasattr(device, "aws_session") else None,
        one_circuit_a_task=not runner.sets,
        none_is_failure=False,
        tariff=_tariff(runner.properties),
    )
