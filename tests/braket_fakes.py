"""Braket devices with the shape of the vendors' published properties, on the local simulator."""

import itertools
from types import SimpleNamespace

from braket.device_schema.iqm import IqmDeviceCapabilities
from braket.devices import LocalSimulator

import harness

TEE = [(1, 2), (2, 3), (3, 4), (2, 5)]
NATIVES = {"iqm": ["prx", "cz"], "rigetti": ["rx", "rz", "cz"], "ionq": ["GPI", "GPI2", "ZZ"]}
OPERATIONS = ["rx", "ry", "rz", "cnot", "cz", "prx", "zz"]


def properties(vendor="iqm", sets=True, dead=()):
    edges = list(itertools.combinations(range(5), 2)) if vendor == "ionq" else TEE
    qubits = sorted({qubit for edge in edges for qubit in edge})

    def fidelity(name, value):
        return {"fidelityType": {"name": name}, "fidelity": value}

    def single(qubit):
        gate = fidelity("RANDOMIZED_BENCHMARKING", 0.5 if qubit in dead else 0.9999)
        times = {name: {"value": 1, "unit": "S"} for name in ("T1", "T2")}
        return times | {"oneQubitFidelity": [gate, fidelity("READOUT", 0.9999)]}

    pair = fidelity("INTERLEAVED_RANDOMIZED_BENCHMARKING", 0.9999) | {
        "gateName": NATIVES[vendor][-1].upper()
    }
    program, program_set = "braket.ir.openqasm.program", "braket.ir.openqasm.program_set"
    operations = [name for name in OPERATIONS if vendor != "ionq" or name != "cz"]
    actions = {
        program: {
            "supportedOperations": operations,
            "supportedResultTypes": [{"name": "Probability"}],
        }
    }
    if sets:
        actions[program_set] = {"maximumExecutables": 12, "maximumTotalShots": 2000}
    graph = {str(q): [str(a + b - q) for a, b in edges if q in (a, b)] for q in qubits}
    return IqmDeviceCapabilities.parse_obj(
        {
            "service": {"executionWindows": [], "shotsRange": [10, 1000]},
            "action": {k: v | {"version": ["1"], "actionType": k} for k, v in actions.items()},
            "deviceParameters": {},
            "paradigm": {
                "connectivity": {"fullyConnected": vendor == "ionq", "connectivityGraph": graph},
                "qubitCount": len(qubits),
                "nativeGateSet": NATIVES[vendor],
            },
            "standardized": {
                "oneQubitProperties": {str(qubit): single(qubit) for qubit in qubits},
                "twoQubitProperties": {
                    f"{a}-{b}": {"twoQubitGateFidelity": [pair]} for a, b in edges
                },
            },
        }
    )


def name_in(source):
    return source.split("// urcc-hw ")[1].split()[0]


class Device:
    """It keeps a bill. `states` has those of its tasks that do not complete, by their numbers."""

    def __init__(self, vendor="iqm", sets=True, states=None, raises=None):
        self.properties, self.states, self.raises = (
            properties(vendor, sets),
            states or {},
            raises or {},
        )
        self.tasks, self.sources, self.events = {}, [], []
        self.download_errors, self.partly_failed = {}, ()

    def outcome(self, work, shots):
        return LocalSimulator().run(work, shots=shots).result()

    def run(self, work, shots):
        number = len(self.tasks)
        self.sources += [program.source for program in getattr(work, "programs", [work])]
        self.events.append("submit")

        def result():
            self.events.append("wait")
            if number in self.download_errors:
                raise self.download_errors[number]
            return None if number in self.states else done

        def state():
            return self.states.get(
                number, "FAILED" if number in self.partly_failed else "COMPLETED"
            )

        done = self.outcome(work, shots)
        task = SimpleNamespace(id=f"arn:{number}", result=result, state=state)
        self.tasks[task.id] = task
        if number in self.raises:  # The task has been accepted by now.
            raise self.raises.pop(number)
        return task

    def paid(self):
        """Return the circuits other than checks, each as often as it was submitted."""
        return sorted(name for name in map(name_in, self.sources) if "check" not in name)


class QuickDevice(Device):
    """It answers from the fast engine. Each keyword names tasks by their numbers."""

    def __init__(self, batch, *, inverted=(), partly_failed=(), download_errors=(), **options):
        super().__init__(**options)
        self.counts, self.inverted = harness.ideal_counts(batch), inverted
        self.partly_failed, self.download_errors = partly_failed, dict(download_errors)

    def outcome(self, work, shots):
        names = [name_in(program.source) for program in getattr(work, "programs", [work])]
        if len(self.tasks) in self.partly_failed:
            names.remove(min(names))
        flips = str.maketrans("01", "10" if len(self.tasks) in self.inverted else "01")
        return [
            {"id": name, "counts": {b.translate(flips): n for b, n in self.counts[name].items()}}
            for name in names
        ]
