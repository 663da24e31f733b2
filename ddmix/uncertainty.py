"""Error bars: the factors on a closure's kT and kS that span 80% of the evidence.

They are its errors on evidence that it was not fitted to; docs/validation.md gives the method.
``python -m ddmix.validation.refit`` writes them to uncertainty.toml.
"""

import tomllib
import warnings
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ._engine.arrays import Array
from ._engine.elementary import anywhere, where
from .closures.closure import Closure
from .closures.layered import Layered
from .closures.regimes import is_diffusive, is_fingering
from .errors import InputWarning

FILE = Path(__file__).with_suffix(".toml")
_IS_IN = {"diffusive": is_diffusive, "fingering": is_fingering}
_NO_RANGE = 0.0, 0.0


class _Scheme(Protocol):
    @property
    def diffusive(self) -> object: ...
    @property
    def closures(self) -> tuple[Closure, Closure]: ...


class Factors(NamedTuple):
    """The low and the high factor on kT and on kS. Where one is None, ``reason`` says why."""

    kT: tuple[float, float] | None
    kS: tuple[float, float] | None
    reason: str = ""

    def __str__(self) -> str:
        named = (("kT", self.kT), ("kS", self.kS))
        spans = " and ".join(f"{name} × {x[0]:g} to {x[1]:g}" for name, x in named if x)
        if not spans:
            return f"no range: {self.reason}"
        return f"80% of the evidence is within {spans}" + (f"; {self.reason}" * bool(self.reason))


def factors(scheme: _Scheme) -> dict[str, Factors]:
    """The factors for the scheme's "diffusive" and its "fingering" closure."""
    diffusive, fingering = scheme.closures
    layered = scheme.diffusive
    return {
        "diffusive": (
            _of_layered(layered) if isinstance(layered, Layered) else _of("diffusive", diffusive)
        ),
        "fingering": _of("fingering", fingering),
    }


def bounds(scheme: _Scheme, a: Array, b: Array, kT: Array, kS: Array) -> tuple[Array, ...]:
    """kT_low, kT_high, kS_low and kS_high, from the gradients and the scheme's kT and kS there.

    NaN means no range: the closure has no factors, or it gives zero in its own regime, and a
    factor cannot widen that.
    """
    found = [kT, kT, kS, kS]
    for regime, known in factors(scheme).items():
        cells = _IS_IN[regime](a, b)
        ends = (*(known.kT or _NO_RANGE), *(known.kS or _NO_RANGE))
        for i, factor in enumerate(ends):
            bound = factor * found[i]
            found[i] = where(cells, where(bound > 0, bound, np.nan), found[i])
    return tuple(found)


def warn_of_no_range(scheme: _Scheme, a: Array, b: Array) -> None:
    """Say why, if any of these cells may be in a regime whose closure lacks factors."""
    for regime, known in factors(scheme).items():
        if known.reason and anywhere(_IS_IN[regime](a, b)):
            warnings.warn(f"For the {regime} closure, {known}.", InputWarning, stacklevel=3)


def _of(regime: str, closure: Closure) -> Factors:
    if closure.own or closure.changes:
        return Factors(None, None, f"ddmix has not scored {closure}")
    return _shipped(regime, closure.name)


def _of_layered(layered: Layered) -> Factors:
    parts = layered.describe()
    if layered._model or layered.exponent is not None:
        return Factors(
            None, None, "a Layered is scored only with an observed thickness and no exponent"
        )
    return _shipped("layered", f"{parts['flux_law']} + {parts['flux_ratio']}")


def _shipped(kind: str, name: str) -> Factors:
    if name not in _tables()[kind]:
        return Factors(None, None, f"ddmix has not scored {name}")
    row = _tables()[kind][name]
    kT, kS = (tuple(row[k]) if k in row else None for k in ("kT", "kS"))
    lacking = " or ".join(k for k in ("kT", "kS") if k not in row)
    return Factors(kT, kS, lacking and f"there is too little evidence on the {lacking} of {name}")


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(FILE.read_text("utf-8"))
