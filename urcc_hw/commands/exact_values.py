"""The exact values that `run` compares with."""

from urcc_hw.core.progress import busy
from urcc_hw.core.text_files import PathLike
from urcc_hw.exact.method_means import method_means
from urcc_hw.planning.baselines import baseline_sampler
from urcc_hw.planning.request import Request
from urcc_hw.problem.loading import load_problem
from urcc_hw.problem.model import Problem


@busy("solving exactly")
def exact_values(
    problem: Problem | PathLike,
    *,
    method: str = "urcc",
    overhead: float | None = None,
    segments: int | None = None,
    steps: int | None = None,
    dt: float | None = None,
) -> dict[tuple[str, float], float]:
    """Compute what a method's estimates tend to, for each (observable's name, time).

    For an unbiased method, as by default, that is <O>(t), from the Schroedinger equation or as free
    fermions. For a biased one it is that method's exact mean; the difference is its bias.

    Args:
        problem: A `Problem`, a TOML file, or the name of a bundled example.
        method: As in `generate`, and so are the other options.

    Raises:
        InputError: If the problem is too large: 20 qubits at most, and fewer with many terms.
            An open chain of free fermions, such as the Ising chain, may have any length.

    Example:
        >>> round(urcc_hw.exact_values("anneal100")["zz", 4], 4)
        0.7007
    """
    request = Request(method=method, overhead=overhead, segments=segments, steps=steps, dt=dt)
    loaded = load_problem(problem)
    return method_means(loaded, method, lambda: baseline_sampler(loaded, request))
