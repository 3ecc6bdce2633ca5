"""Running a batch on the user's own sampler or device."""

from collections.abc import Callable
from typing import Any

from urcc_hw.batch.folder import Batch, locked, manifest_of
from urcc_hw.batch.jobs import JOBS
from urcc_hw.commands.jobs import job_limits, pending_jobs
from urcc_hw.core.choices import ORIGINS
from urcc_hw.core.errors import require_at_least, require_choice, require_integer
from urcc_hw.core.text_files import PathLike
from urcc_hw.devices.providers import PROVIDERS, with_fees
from urcc_hw.execution.backend import Backend, misfit
from urcc_hw.execution.choosing import backend_for
from urcc_hw.execution.costs import Spending, approve
from urcc_hw.execution.dealing import Packing
from urcc_hw.execution.folds import require_gates_kept
from urcc_hw.execution.job_run import Route
from urcc_hw.execution.runner import Runner
from urcc_hw.execution.simulators import simulator_name
from urcc_hw.importers.ingest import Imported, Source


def _source_for(backend: Any, origin: str | None) -> Source:
    name = simulator_name(backend)
    origin = require_choice("origin", origin or ("simulation" if name else "device"), ORIGINS)
    noise = f"that of {name or type(backend).__name__}" if origin == "simulation" else ""
    return Source("jsonl", origin, noise)


def _require_gates_of(batch: Batch, provider: str | None) -> None:
    """Refuse a dialect that the provider lacks, for a Braket device that lists no gates."""
    if provider and provider.startswith("braket"):
        due, dialect = PROVIDERS[provider].dialect, manifest_of(batch).options.dialect
        if due == "braket-ionq" != dialect and manifest_of(batch).options.gateset != "rzz":
            raise misfit(f"since {provider} has no cz", f"generate it with --dialect {due}")


def _budget(
    target: Backend, provider: str | None, fees: dict[str, float | None], max_cost: float | None
) -> Spending:
    """Settle the prices: the user's come first, then the backend's, and then the provider's."""
    tariff, currency = target.tariff, "USD"
    if tariff is None and provider is not None:
        tariff, currency = PROVIDERS[provider].tariff, PROVIDERS[provider].currency
    limit = None if max_cost is None else require_at_least("max cost", max_cost, 0)
    return Spending(with_fees(tariff, fees), currency if tariff else "", limit)


def execute(
    directory: PathLike,
    backend: Any,
    *,
    provider: str | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    fetch: Callable[[str], Any] | None = None,
    origin: str | None = None,
    in_flight: int = 8,
    resend: bool = False,
    skip_checks: bool = False,
    max_cost: float | None = None,
    job_price: float | None = None,
    circuit_price: float | None = None,
    shot_price: float | None = None,
) -> Imported:
    """Run the circuits that have no results yet, in jobs, and store each job as it arrives.

    Call it again to resume. It first collects what is paid for, and only what is known to have
    failed is submitted again. A fault in one job is raised once the others' results are stored.
    The cost of a device's run is logged before anything is sent. A Qiskit or Cirq sampler gets a
    draw's randomisations as one parameterised circuit.

    Args:
        directory: The batch folder.
        backend: A `cirq.Sampler`, a Qiskit `SamplerV2` or backend, or a Braket device or emulator.
            Its own limits are kept, where it shows them.
        provider: As in `jobs`, and so are `max_circuits` and `max_shots`.
        fetch: Gives an earlier submission, or its result, from the provider's id for it: such as
            `service.job` or `AwsQuantumTask`. IBM's and Braket's devices need none.
        origin: "device" or "simulation". By default the SDKs' simulators and fake backends are
            recognised, so that a rehearsal is kept apart, and leaves the batch still to run.
        in_flight: How many jobs may wait in the provider's queue at once.
        resend: Submit again what was being submitted when the provider's answer was lost, and
            what the provider calls failed if its results still cannot be downloaded.
        skip_checks: Store the results even if their check circuits came out wrong.
        max_cost: Send nothing if the batch's total would then be above this. The total counts what
            earlier calls sent, failed tasks too. With 0, the call only collects.
        job_price: The fee for each submission. It and the next two replace the backend's or the
            provider's prices.
        circuit_price: The fee for a circuit.
        shot_price: The fee for a shot.

    Raises:
        InputError: If the backend does not fit the batch or would remove gates that its mitigation
            needs, `max_cost` cannot be kept, jobs keep failing, or results fail their checks.

    Example:
        >>> import cirq
        >>> batch = urcc_hw.generate("h2", circuits=30, shots=10)
        >>> urcc_hw.execute(batch, cirq.Simulator()).shots
        300
    """
    batch, source = Batch(directory), _source_for(backend, origin)._replace(vet=not skip_checks)
    target, asked = backend_for(batch, backend), job_limits(provider, max_circuits, max_shots)
    limits = asked.within(target.limits) if target.limits else asked
    packing = Packing(
        limits, not target.one_circuit_a_task, target.templates, target.counts_templates
    )
    route = Route(batch, target, source, fetch, resend)
    runner = Runner(route, require_integer("in_flight", in_flight, 1, 10**6))
    fees = {"job": job_price, "circuit": circuit_price, "shot": shot_price}
    budget = _budget(target, provider, fees, max_cost)

    def send_the_rest() -> None:
        pending = [job.number for job in pending_jobs(batch, packing, source)]
        if not (runs := runner.to_send(pending)):
            return
        tasks = [run.numbers[places.start : places.stop] for run in runs for places in run.unsent]
        require_gates_kept(batch, backend, provider)
        _require_gates_of(batch, provider)
        target.require_fit(sorted({number for task in tasks for number in task}))
        approve(route, budget, tasks)
        runner.send(runs)

    (batch.path / JOBS).mkdir(exist_ok=True)
    with locked(batch.path / JOBS):
        try:
            runner.collect_earlier()
            if budget.max_cost != 0:
                with runner.noting_faults():
                    send_the_rest()
        finally:
            runner.store_the_rest()
    return runner.outcome()
