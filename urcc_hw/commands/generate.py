"""`urcc generate`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

from urcc_hw.batch.folder import LOCK, Batch, as_described, locked, manifest_of, table_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.seeds import note_neighbours
from urcc_hw.core.errors import InputError, located
from urcc_hw.core.progress import busy
from urcc_hw.core.text_files import PathLike
from urcc_hw.core.workers import open_workers
from urcc_hw.devices.calibration import Calibration
from urcc_hw.devices.device import Device, load_device
from urcc_hw.generation.destination import create, stored_manifest
from urcc_hw.generation.recovery import with_draws, with_tables
from urcc_hw.generation.repair import commit_repair, is_whole, to_draw_afresh, with_files_mended
from urcc_hw.generation.writing import Addition, Destination
from urcc_hw.planning.advice import Advice, shallower_method
from urcc_hw.planning.chip import NoiseSources
from urcc_hw.planning.command_line import arguments_of, generate_command
from urcc_hw.planning.design import plan_addition, plan_batch
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.layering import typical_error
from urcc_hw.planning.precision import Error, checked_error
from urcc_hw.planning.prices import Prices
from urcc_hw.planning.repeating import require_no_fewer, require_same_batch
from urcc_hw.planning.request import MAX_CIRCUITS, Request
from urcc_hw.planning.sizing import WIDER_ON_A_DEVICE, Sizer, device_note
from urcc_hw.planning.study import Study
from urcc_hw.problem.loading import load_problem
from urcc_hw.problem.model import Problem

_log = logging.getLogger(__name__)
# Past this many two-qubit gates, today's devices keep about half of the signal or less.
_DEEP = 300


def _sized(
    study: Study, frames: FrameChoice, request: Request, error: Error, device: Device | None
) -> Request:
    """Fill in the sizes that reach an error. The device is left out, as it must change no draw."""
    noise = None
    if request.cancel_noise:
        stated = device.calibration if device else Calibration()
        noise = NoiseSources(typical_error(stated, request.gate_error))
    sizer = Sizer(study.without_device(), frames, error, Prices(), request.dressed, noise)
    sizing = sizer.size(request)
    if not sizing.simulated:
        _log.info("too large for a pilot run: the size is from bounds, and may be generous")
    if sizing.on_a_device > WIDER_ON_A_DEVICE:
        _log.info("%s", device_note(sizing.request.method, sizing.on_a_device))
    if sizing.noise and sizing.noise.extrapolates:
        _log.info("cancelling would cost too much, so the size is for estimate --extrapolate")
    if sizing.circuits > MAX_CIRCUITS:
        name = sizing.limiting[0]
        raise InputError(
            f"an error of {sizer.errors[name]:g} needs {sizing.circuits:.1e} circuits for {name}; "
            "raise --error"
        )
    return replace(sizing.request, circuits=sizing.circuits)


class _Command(NamedTuple):
    problem: Problem
    request: Request
    error: Error | None
    device: Device | None
    named_device: Any

    def plan(self) -> Addition:
        with busy("choosing the frame, the groups and the qubits"):
            request = self.request
            draws = request.circuits and request.circuits // request.circuits_of_a_draw
            study = Study.of(self.problem, request.grouping, self.device, draws)
            frames = FrameChoice(study)
            if self.error:
                request = _sized(study, frames, request, self.error, self.device)
            planned = plan_batch(study, frames, request)
            advice = shallower_method(study, frames, request)
        if advice:
            self._pass_on(advice)
        return planned

    def _pass_on(self, advice: Advice) -> None:
        request = replace(self.request, method=advice.request.method)
        arguments = arguments_of(request, error=self.error, seed=request.seed or None)
        arguments["output"] = f"qasm_out/{self.problem.name}-{request.method}"
        _log.warning(
            "these circuits have %.0f two-qubit gates at depth %.0f; for %.0f at depth %.0f, also "
            "with no bias: %s",
            *(n for costs in (advice.usual, advice.other) for n in (costs.two_qubit, costs.depth)),
            generate_command(self.problem, arguments, self.named_device),
            extra={"label": ""},
        )

    def circuits_for(self, stored: Manifest) -> int:
        """Return how many circuits a stored batch is to have for each setting, or refuse it."""
        require_same_batch(stored, self.problem, self.request, self.device, bool(self.error))
        enough = stored.defaults["circuits"]
        if self.error:
            study = Study(stored.problem, stored.groups, stored=stored.designs[-1])
            frames = FrameChoice(study, stored.designs[-1].frame)
            asked = Request(**stored.request)
            enough = _sized(study, frames, asked, self.error, self.device).circuits
        circuits = self.request.circuits or max(enough, stored.request["circuits"])
        require_no_fewer(stored, circuits)
        return circuits


def _repaired(stored: Manifest, to: Destination) -> Manifest:
    stored = with_draws(to.folder, with_tables(to.folder, stored, to.workers), to.workers)
    manifest, without_draws = with_files_mended(stored, to)
    if len(without_draws):
        retired, circuits = to_draw_afresh(as_described(to.folder, manifest), without_draws)
        manifest = to.with_addition(plan_addition(manifest, circuits), retired)
    return commit_repair(stored, manifest, to)


def _continue(stored: Manifest, circuits: int, to: Destination) -> None:
    """Finish, repair or extend a batch. A finished one stays usable meanwhile."""
    held = stored.request["circuits"] if stored.parts else 0
    if held and not is_whole(as_described(to.folder, stored)):
        stored = _repaired(stored, to)
    elif held == circuits:
        _log.info("%s already holds this batch", to.folder)
    if 0 < held < circuits:
        _log.info("extending the batch from %s to %s circuits a time", held, circuits)
        stored = with_tables(to.folder, stored, to.workers)
    if held < circuits:
        stored = replace(stored, request=stored.request | {"circuits": circuits})
        to.commit(to.with_addition(plan_addition(stored, circuits - held)))


def generate(
    problem: Problem | PathLike,
    output: PathLike | None = None,
    *,
    circuits: int | None = None,
    error: float | Mapping[str, float] | None = None,
    shots: int | None = None,
    seed: int = 0,
    overhead: float | None = None,
    segments: int | None = None,
    steps: int | None = None,
    dt: float | None = None,
    method: str = "urcc",
    frame: str = "auto",
    optimize: int = 2,
    grouping: str = "auto",
    allotment: str = "variance",
    gateset: str = "cz",
    synthesis_bias: float = 0,
    dialect: str = "qasm3",
    twirl: bool = False,
    noise_scales: Sequence[float] | None = None,
    barriers: bool | None = None,
    cancel_noise: bool = False,
    gate_error: float | None = None,
    randomisations: int | None = None,
    device: Any = None,
    archive: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
) -> Batch:
    """Draw random circuits, compile them, and write them as a batch folder.

    Repeating a call resumes an interrupted batch, and restores or replaces damaged files. Repeating
    it with more circuits extends the batch. Stored results are always kept.

    Args:
        problem: A `Problem`, a TOML file, or the name of a bundled example.
        output: The folder; by default `qasm_out/<the problem's name>`.
        circuits: Circuits for each time, all measurement groups together; by default 3,000.
        error: In place of `circuits`: the half-width that the widest 95% interval is to have.
            The shots and the overhead are then chosen as `plan` would, unless they are given.
            A mapping gives it by observable, as in `plan`.
        shots: Shots of each circuit; by default 100.
        seed: Fixes the draws. Batches with one seed have correlated errors, so give each its own
            if their results are to be averaged, subtracted or fitted together.
        overhead: The largest weight C^2, by default 2. It multiplies the error bar, but on a
            lattice TE-PAI pays only for each term's light cone, and can afford a far larger one.
        segments: The number of segments, in place of `overhead`. For "trotter" it is `steps`.
        steps: Of the Trotter frame, to each time; by default the cheapest number.
        dt: In place of `steps`: their length. Each time gets the fewest equal steps that are no
            longer than this.
        method: "urcc"; "te-pai", which needs no ancilla; or the biased "qdrift" and "trotter".
        frame: What is applied exactly, so that only the rest is sampled: "none", a "commuting"
            part of H, or a "trotter" formula. "auto" takes the blocks marked as a frame, or
            else the one with the fewest gates. The biased methods have no choice.
        optimize: 0 is the paper's construction; 1 merges draws and shares gates; 2 builds a
            Pauli network or two-qubit blocks, and reads its bits as the shot manifest says.
        grouping: How terms share measurement bases. Qubit-wise: "auto", which takes the least
            forecast variance; "ldf", "sorted", "overlapped" or "shadows". "commuting" needs fewer
            shots, and some two-qubit gates.
        allotment: Circuits go to the groups and the strata of draws by their "variance"; or as
            in the paper, to the groups by their 1-"norm".
        gateset: "cz" or "rzz", each with rx, ry and rz; or "clifford+t".
        synthesis_bias: For Clifford+T, a limit on the bias that synthesis adds to any estimate.
            0 draws from an exact signed mixture instead, for at most 5% more weight.
        dialect: The form of the files: "qasm3", "qasm2", "ibm", "braket", "braket-ionq",
            "braket-iqm" or "iqm".
        twirl: Put random Paulis around each two-qubit gate and before the readout. They add no
            two-qubit gate, and turn coherent errors into ones that can be extrapolated away.
        noise_scales: Such as (1, 3, 5): fold every draw's two-qubit gates to each of these
            multiples of their noise, for `estimate` to extrapolate. `circuits` counts them all.
        barriers: Write barriers, so that no compiler undoes a fold or a twirl, and put a lattice's
            twirled gates into aligned layers. It is the default with `cancel_noise`, and for folds
            and twirls in the "ibm" dialect. Cirq's importer cannot read barriers.
        cancel_noise: Twirl, insert known Paulis, and add circuits that learn the noise, so that
            `estimate` can cancel it. `circuits` does not count those.
        gate_error: For `cancel_noise`, the error of a two-qubit gate to guess where the device
            states none; by default 0.005. A poor guess widens the error bars, and adds no bias.
        randomisations: So many circuits share a draw, and differ only in their one-qubit angles.
            It implies `twirl`, and `circuits` counts them all. By default each has its own draw.
        device: The coupling graph to compile for: a device file, a dict like one, a Qiskit
            backend, or a Cirq or Braket device. By default any two qubits are coupled.
        archive: Put each 1,000 circuits into a zip archive, in place of loose files.
        workers: How many cores to use; by default all. It never changes the files.
        scheduler: A Dask scheduler's address, a Dask client or a `concurrent.futures.Executor` to
            do the work on. It needs no shared disk.

    Raises:
        InputError: If the input is refused, or `output` holds anything but this batch.

    Example:
        >>> batch = urcc_hw.generate("anneal4x4", method="te-pai", circuits=60, shots=500)
        >>> batch.qasm(0).splitlines()[0]
        'OPENQASM 3.0;'
    """
    request = Request(
        circuits=circuits,
        shots=shots,
        seed=seed,
        overhead=overhead,
        segments=segments,
        steps=steps,
        dt=dt,
        method=method,
        frame=frame,
        optimize=optimize,
        grouping=grouping,
        allotment=allotment,
        gateset=gateset,
        synthesis_bias=synthesis_bias,
        dialect=dialect,
        twirl=twirl,
        noise_scales=cast(Any, noise_scales),
        barriers=barriers,
        cancel_noise=cancel_noise,
        gate_error=gate_error if cancel_noise else None,
        randomisations=1 if randomisations is None else randomisations,
    )
    if gate_error is not None and not cancel_noise:
        _log.warning("--gate-error changes nothing here without --cancel-noise")
    if request.circuits and (whole := request.in_whole_draws(request.circuits)) > request.circuits:
        _log.info("taking %s circuits, so that every draw has all its randomisations", f"{whole:,}")
        request = replace(request, circuits=whole)
    if error is not None and circuits is not None:
        raise InputError("circuits and error set the same thing; give only one of them")
    loaded = load_problem(problem)
    folder = Path("qasm_out", loaded.name) if output is None else Path(output)
    command = _Command(
        loaded,
        request,
        None if error is None else checked_error(error, loaded),
        None if device is None else load_device(device),
        device,
    )
    with open_workers(workers, scheduler) as pool:
        to, planned = Destination(folder, archive, pool), None
        # A refusal comes before anything is made, unless another command may be using the folder.
        if not (folder / LOCK).exists() and not stored_manifest(folder):
            to.require_room(planned := command.plan())
        create(folder)
        with locked(folder):
            if stored := stored_manifest(folder):
                with located(folder):
                    wanted = command.circuits_for(stored)
                _continue(stored, wanted, to)
            else:
                to.commit(to.with_addition(planned or command.plan()))
    batch = Batch(folder)
    note_neighbours(manifest_of(batch), folder)
    drawn = manifest_of(batch).drawn
    gates = table_of(batch).two_qubit_gates[drawn].sum() / max(len(drawn), 1)
    if gates > _DEEP and (error, overhead, segments) == (None, None, None):  # or it was planned
        _log.info("these circuits are deep, with %.0f two-qubit gates; see urcc plan", gates)
    return batch
