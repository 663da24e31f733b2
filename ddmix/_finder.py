"""Finds the modules whose files are not where their names say."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

# The names of earlier releases, which programs and pickles may hold.
MOVED = {
    "ddmix._engine.fits": "ddmix.fits.fit",
    "ddmix._engine.foreign": "ddmix._engine.user_functions",
    "ddmix._engine.labels": "ddmix.labels",
    "ddmix._engine.spelling": "ddmix.scheme.parse",
    "ddmix.closures.closure": "ddmix.fits.closure",
    "ddmix.closures.compose": "ddmix.fits.compose",
    "ddmix.closures.layered": "ddmix.scheme.layered",
    "ddmix.closures.parts": "ddmix.fits.parts",
    "ddmix.closures.presets": "ddmix.scheme.presets",
    "ddmix.closures.regimes": "ddmix.regimes",
    "ddmix.closures.standalone": "ddmix.scheme.interface_laws",
    "ddmix.evaluator": "ddmix.scheme.evaluator",
    "ddmix.closures.uncertainty": "ddmix.uncertainty",
    "ddmix.column.guard": "ddmix.column.layering",
    "ddmix.diffusion": "ddmix.column.implicit",
    "ddmix.elementary": "ddmix._engine.elementary",
    "ddmix.flux_laws": "ddmix.closures.flux_laws",
    "ddmix.flux_ratios": "ddmix.closures.flux_ratios",
    "ddmix.gradients": "ddmix.column.differences",
    "ddmix.laws": "ddmix.scheme.interface_laws",
    "ddmix.layered": "ddmix.scheme.layered",
    "ddmix.layering": "ddmix.column.layering",
    "ddmix.offline.output": "ddmix.offline.writers.output",
    "ddmix.parameters": "ddmix.constants",
    "ddmix.thicknesses": "ddmix.closures.thicknesses",
}
# In a clone, whose root hides an installed ddmix, these lie beside this package's folder.
BESIDE = ("ddmix.offline", "ddmix.validation")


class _Finder:
    """A finder and a loader for Python's import system. An old name yields the new module."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in BESIDE:
            return PathFinder.find_spec(name, [str(Path(__file__).parents[1])])
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    """Have Python ask here for what it cannot find by itself."""
    sys.meta_path.append(_Finder())
