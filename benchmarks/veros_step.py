"""A step of ddmix_global_4deg with the plugin, against the same step without it.

    python -m benchmarks.veros_step [numpy|jax]

Two models take turns from the same start, with output switched off. The baseline does not load
the plugin at all. Each figure is the best of several runs of a few whole steps.
"""

import importlib.util
import os
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from .timing import best_of, report

SPIN_UP = 10  # steps, so that JAX has compiled everything and the start's shock has passed
STEPS = 2
TARGET = 1.10


def measure(backend: str) -> None:
    from veros import veros_routine

    from veros_ddmix import runner

    runner.configure(backend=backend, diskless_mode=True)
    from veros_ddmix.setups.ddmix_global_4deg.ddmix_global_4deg import GlobalFourDegreeSetup

    class WithPlugin(GlobalFourDegreeSetup):
        @veros_routine
        def set_diagnostics(self, state: Any) -> None:
            pass

    class WithoutPlugin(WithPlugin):
        __veros_plugins__ = ()

    def stepper(model: Any) -> Callable[[], None]:
        def run(steps: int = STEPS) -> None:
            for _ in range(steps):
                model.step(model.state)
            if backend == "jax":
                import jax

                jax.block_until_ready(list(model.state.variables.values()))

        model.setup()
        run(SPIN_UP)
        return run

    plugin, plain = best_of(stepper(WithPlugin()), stepper(WithoutPlugin()), repeat=15)
    detail = f"{1e3 * plugin / STEPS:.1f} ms; without {1e3 * plain / STEPS:.1f} ms"
    report(f"Veros step, ddmix_global_4deg, {backend}", detail, plugin / plain, at_most=TARGET)


def main() -> None:
    """Veros fixes its back end on import, so each has a process of its own."""
    for backend in ("numpy", "jax"):
        if importlib.util.find_spec(backend) is None:
            print(f"Veros step, {backend}: not installed")
            continue
        quiet = {**os.environ, "TF_CPP_MIN_LOG_LEVEL": "3"}
        subprocess.run([sys.executable, "-m", __spec__.name, backend], env=quiet, check=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1])
    else:
        main()
