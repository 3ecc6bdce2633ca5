"""A folded batch is refused, before anything is paid, where a compiler would remove its folds."""

import shutil
from types import SimpleNamespace

import pytest

import urcc_hw
from urcc_hw import InputError

import harness
from braket_fakes import QuickDevice


@pytest.fixture(scope="module")
def templates(tmp_path_factory):
    problem, folder = harness.tiny_problem(time=0.3), tmp_path_factory.mktemp("templates")
    options = {"circuits": 8, "shots": 100, "optimize": 1, "device": harness.line_device(3, 1)}
    for dialect in ("braket", "braket-iqm"):
        urcc_hw.generate(problem, folder / dialect, dialect=dialect, noise_scales=(1, 3), **options)
    urcc_hw.generate(problem, folder / "twirled", twirl=True, **options)
    return folder


@pytest.fixture
def copy(templates):
    return lambda name: urcc_hw.Batch(shutil.copytree(templates / name, name))


class Sent(Exception):
    pass


def stand_in(name, **attributes):
    """Return an object of a class with this full name, which raises if it is given circuits."""

    def send(*_, **__):
        raise Sent

    module, _, kind = name.rpartition(".")
    methods = ("run_sweep", "run_batch") if module.startswith("cirq") else ("run",)
    found = type(kind, (), {"__module__": module, "target": None} | dict.fromkeys(methods, send))()
    vars(found).update(attributes)
    return found


@pytest.mark.parametrize(
    "name",
    [
        "qiskit_ionq.ionq_backend.IonQQPUBackend",
        "cirq_ionq.sampler.Sampler",
        "cirq_rigetti.sampler.RigettiQCSSampler",
        "azure.quantum.qiskit.backends.ionq.IonQForteBackend",
        "qiskit_braket_provider.providers.braket_backend.BraketAwsBackend",
    ],
)
def test_an_sdk_whose_provider_compiles_is_refused_only_for_folds(copy, name):
    folded, backend = copy("braket"), stand_in(name)
    sampler = stand_in("qiskit.primitives.BackendSamplerV2", _backend=backend)
    for target in (backend, sampler):
        with pytest.raises(InputError, match=r"would remove the folds.*give execute"):
            urcc_hw.execute(folded, target)
    with pytest.raises(Sent):
        urcc_hw.execute(copy("twirled"), backend)


@pytest.mark.parametrize(("package", "warned"), [("qiskit_ibm_runtime", False), ("ours", True)])
def test_a_backend_that_is_not_known_gets_a_warning(copy, caplog, package, warned):
    batch, sampler = copy("braket"), stand_in(f"{package}.samplers.Sampler")
    with pytest.raises(InputError, match="would remove the folds"):
        urcc_hw.execute(batch, sampler, provider="ionq")
    with pytest.raises(Sent):
        urcc_hw.execute(batch, sampler)
    assert ("not known to keep the folds" in caplog.text) == warned


@pytest.mark.parametrize("lacks", ["native gates", "the pragma"])
def test_a_braket_device_without_verbatim_programs_is_refused(copy, lacks):
    device = QuickDevice(batch := copy("braket"), vendor="rigetti")
    if lacks == "native gates":
        device.properties.paradigm.nativeGateSet = []
    else:
        action = SimpleNamespace(supportedPragmas=["braket_result_type_sample"])
        device.properties.action = {"braket.ir.openqasm.program": action}
    with pytest.raises(InputError, match=r"would remove the folds.*verbatim"):
        urcc_hw.execute(batch, device)
    assert not device.tasks


@pytest.mark.parametrize(
    ("provider", "remedy"),
    [
        ("ionq", "--dialect braket-ionq"),
        ("braket-ionq", "with execute"),
        ("braket-rigetti", "with execute"),
        ("braket-garnet", "--dialect braket-iqm"),
    ],
)
def test_no_jobs_are_written_for_a_provider_that_would_compile_the_files(copy, provider, remedy):
    with pytest.raises(InputError, match=f"would remove the folds.*{remedy}"):
        urcc_hw.jobs(batch := copy("braket"), provider=provider)
    assert not list(batch.path.glob("jobs/*"))
    assert urcc_hw.jobs(copy("twirled"), provider=provider)


def test_the_routes_that_keep_folds_are_open(copy, caplog):
    assert urcc_hw.jobs(copy("braket-iqm"), provider="braket-garnet") and not caplog.text
    device = QuickDevice(batch := copy("braket"), vendor="rigetti")
    assert urcc_hw.jobs(batch, provider="quantinuum", max_circuits=12)
    assert "turn every optimisation off" in caplog.text
    assert urcc_hw.execute(batch, device, provider="braket-rigetti").circuits == len(batch)
    assert all("verbatim" in source for source in device.sources)
