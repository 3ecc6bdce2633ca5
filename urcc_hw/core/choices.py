"""The named options and the defaults. It imports nothing, so that `urcc --help` is instant."""

CHOICES = {
    "method": ("urcc", "qdrift"),
    "frame": ("none",),
    "grouping": ("ldf", "overlapped", "shadows"),
    "gateset": ("cz", "clifford+t"),
    "dialect": ("qasm3",),
}
ENGINES = ("fast", "cirq")
FORMATS = ("jsonl", "qiskit")
ORIGINS = ("device", "simulation")
MAX_LEVEL = 1
MAX_WEIGHT = 1e12
DEFAULT_CIRCUITS = 3000
DEFAULT_OVERHEAD = 2.0
