"""How every benchmark times its work and prints a row."""

import time
from collections.abc import Callable


def turns(*work: Callable[[], object], repeat: int) -> list[list[float]]:
    """Return each callable's wall times, in seconds.

    The callables take turns, after one warm-up, so that a slow spell hits them alike.
    """
    for function in work:
        function()
    times: list[list[float]] = [[] for _ in work]
    for _ in range(repeat):
        for own, function in zip(times, work, strict=True):
            start = time.perf_counter()
            function()
            own.append(time.perf_counter() - start)
    return times


def best_of(*work: Callable[[], object], repeat: int = 7) -> list[float]:
    """The least time of each callable's `turns`."""
    return [min(own) for own in turns(*work, repeat=repeat)]


def report(name: str, detail: str, ratio: float) -> None:
    """Print one row: the work, its figures beside the baseline's, and their ratio."""
    print(f"{name:<46} {detail:<36} {ratio:7.2f}", flush=True)
