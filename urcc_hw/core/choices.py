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
MAX_WEIGHT = 1e12
UNRESOLVABLE_WEIGHT = 2 * MAX_WEIGHT  # Rounding and Clifford+T add a little to an allowed one.
MAX_LOCAL_OVERHEAD = 1e280  # Local weights ask only that the whole one is still a float.
WEIGHTS = ("local", "global")
DEFAULT_CIRCUITS = 3000
DEFAULT_SHOTS = 100
DEFAULT_OVERHEAD = 2.0
EVERY_OTHER = "*"  # It names the error of the observables that have none by name.
