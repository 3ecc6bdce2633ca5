"""Names and limits that several packages share. It imports nothing."""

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
DIALECT_NAMES = ("qasm3", "qasm2", "ibm", "braket", "braket-ionq", "braket-iqm", "iqm")
ORIGINS = ("device", "simulation")
MAX_LEVEL = 2
MAX_SCALE = 25
MAX_STEPS = 10_000
MAX_WEIGHT = 1e12  # No number of shots resolves a value under a larger weight.
MAX_LOCAL_OVERHEAD = 1e280  # Local weights ask only that the whole one is still a float.
WEIGHTS = ("local", "global")
DEFAULT_CIRCUITS = 3000
DEFAULT_SHOTS = 100
DEFAULT_OVERHEAD = 2.0
