"""The named options, default first. It imports nothing, so that `urcc --help` is instant."""

CHOICES = {
    "method": ("urcc", "te-pai", "qdrift", "trotter"),
    "frame": ("auto", "none"),
    "grouping": ("ldf", "overlapped", "shadows"),
    "allotment": ("variance", "norm"),
    "gateset": ("cz", "clifford+t"),
    "dialect": ("qasm3", "qasm2", "ibm", "braket", "braket-ionq", "braket-iqm"),
}
ENGINES = ("fast", "cirq")
FORMATS = (
    "jsonl",
    "qiskit",
    "ibm",
    "cirq",
    "braket",
    "pytket",
    "quantinuum",
    "ionq",
    "iqm",
    "csv",
    "csv-qiskit",
)
ORIGINS = ("device", "simulation")
MAX_LEVEL = 2
MAX_WEIGHT = 1e12
DEFAULT_CIRCUITS = 3000
DEFAULT_SHOTS = 100
DEFAULT_OVERHEAD = 2.0
