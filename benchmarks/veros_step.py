"""A step of ddmix_global_4deg with the plugin, against the same step without it.

    python -m benchmarks.veros_step [numpy|jax]

Two models take turns from the same start, with output switched off. The baseline does not load
the plugin at all. The median is the usual step. The mean is what a run pays, and the best
is printed too, though on a shared host it is an outlier.
"""

import importlib.util
import os
import subprocess
import sys
from collections.abc import Callable
from statistics import mean, median

import numpy as np
from veros import VerosSetup, VerosState, veros_routine

from ddmix import Scheme, parallel
from veros_ddmix.mixing import Levels, Water, mix_columns
from veros_ddmix.settings import Guard

from .timing import best_of, report, turns

SPIN_UP = 10  # steps, so that JAX has compiled everything and the start's shock has passed
STEPS, TURNS = 2, 100


def measure(backend: str) -> None:
    """Time both models on one back end, and print the median, the mean and the best step."""
    from veros_ddmix.studies import runner

    runner.configure(backend=backend, diskless_mode=True)
    from veros_ddmix.setups.ddmix_global_4deg.ddmix_global_4deg import GlobalFourDegreeSetup

    class WithPlugin(GlobalFourDegreeSetup):
        @veros_routine
        def set_diagnostics(self, state: VerosState) -> None:
            pass

    class WithoutPlugin(WithPlugin):
        __veros_plugins__ = ()

    def stepper(model: VerosSetup) -> Callable[[], None]:
        def run(steps: int = STEPS) -> None:
            for _ in range(steps):
                model.step(model.state)
            if backend == "jax":
                import jax

                jax.block_until_ready(list(model.state.variables.values()))

        model.setup()
        run(SPIN_UP)
        return run

    times = turns(stepper(WithPlugin()), stepper(WithoutPlugin()), repeat=TURNS)
    for name, statistic in (("median", median), ("mean", mean), ("best", min)):
        plugin, plain = (1e3 * statistic(own) / STEPS for own in times)
        label, detail = f"Veros step, {backend}, {name}", f"{plugin:.1f} ms; without {plain:.1f} ms"
        report(label, detail, plugin / plain)


def scaling() -> None:
    """The plugin's mixing alone, on about as many columns as the 4° setup has, and ten times."""
    levels = Levels(np.linspace(-3000.0, -200.0, 15), np.full(15, 200.0), np.full(14, 200.0))

    def mixer(columns: int, threads: int) -> Callable[[], None]:
        rng = np.random.default_rng(0)
        temp, salt = rng.normal(5, 1, (columns, 15)), rng.normal(35, 0.2, (columns, 15))
        alpha, beta = (np.full((columns, 14), x) for x in (1e-4, 8e-4))

        def run() -> None:
            with parallel.threads(threads):
                water = Water(temp, salt, alpha, beta)
                mix_columns(Scheme(), Guard(), levels, water, dt=86400, density=1025)

        return run

    small, large, shared = best_of(mixer(2500, 1), mixer(25000, 1), mixer(25000, 2), repeat=30)
    for label, fast in (("ten times the columns", small), ("one thread / two", shared)):
        report(f"Mixing, {label}", f"{large * 1e3:.1f} ms / {fast * 1e3:.1f} ms", large / fast)


def main() -> None:
    """Veros fixes its back end on import, so each has a process of its own."""
    for backend in ("numpy", "jax"):
        if importlib.util.find_spec(backend) is None:
            print(f"Veros step, {backend}: not installed")
            continue
        quiet = {**os.environ, "TF_CPP_MIN_LOG_LEVEL": "3"}
        subprocess.run([sys.executable, "-m", __spec__.name, backend], env=quiet, check=True)
    scaling()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1])
    else:
        main()
