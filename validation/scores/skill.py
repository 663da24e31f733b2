"""Each model's error on each piece of evidence, log10(model/evidence), and their scores."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

import ddmix
from ddmix import Layered, Scheme, column
from ddmix.constants import KAPPA_T
from ddmix.errors import InputError
from ddmix.kernels import Fit

from ..dns.stored import stored_runs
from . import fit
from .evidence import Evidence, gather

# The kinds of model. LAYERED is a flux law + a flux ratio, given the evidence's own layers.
DIFFUSIVE, FINGERING, LAYERED = "diffusive", "fingering", "layered"
NAMED: dict[str, Any] = {DIFFUSIVE: ddmix.DIFFUSIVE, FINGERING: ddmix.FINGERING}
YOURS = " (yours)"  # ends the name of a user's closure

# What each named closure that has layers is without them.
ON_OWN_LAYERS = {
    "kelley1984": "marmorino1976 + huppert1971",
    "kelley1990": "kelley1990 + kelley1990",
    "lefler2012": "lefler2012 + kelley1990",
    "dns_fit": "dns_fit + dns_fit",
}

# The Beaufort Gyre's gradient in Lefler (2012). It cancels for every named closure.
DTDZ = 1.361e-2  # K/m
ALPHA, BETA = 6e-5, 7.8e-4  # 1/K, kg/g
_LEVELS = np.array([0.0, -10.0])  # m, further apart than any outer scale


def score(diffusive: Any = None, fingering: Any = None) -> pd.DataFrame:
    """Score every model, and beside them a closure of one's own for either regime.

    Each of those is anything that `ddmix.Scheme` takes. See `summarize` for the result.
    """
    return summarize(errors(gather(stored_runs()), diffusive, fingering))


def errors(
    evidence: Sequence[Evidence], diffusive: Any = None, fingering: Any = None
) -> pd.DataFrame:
    """One row for each model, piece of evidence and quantity. A model of zero has error −inf.

    ``dns_fit`` is fitted anew for each, without the runs that share its parameters.
    """
    models = {DIFFUSIVE: closures(DIFFUSIVE, diffusive), FINGERING: closures(FINGERING, fingering)}
    pairs = [f"{law} + kelley1990" for law in ddmix.FLUX_LAWS] + [*ON_OWN_LAYERS.values()]
    rows: list[dict[str, Any]] = []
    for e in evidence:
        runs = fit.training(evidence, without=e)
        law, ratio = fit.flux_law(runs), fit.flux_ratio(runs)
        for name, closure in models[e.regime].items():
            closure = closure.replace(**law, **ratio) if name == "dns_fit" else closure
            rows += _rows(e, e.regime, name, in_column(closure, e))
        laws = ddmix.FLUX_LAWS | {"dns_fit": ddmix.FLUX_LAWS["dns_fit"].replace(**law)}
        ratios = ddmix.FLUX_RATIOS | {"dns_fit": ddmix.FLUX_RATIOS["dns_fit"].replace(**ratio)}
        for name in dict.fromkeys(pairs if e.H else ()):
            first, second = name.split(" + ")
            rows += _rows(e, LAYERED, name, on_layers(laws[first], ratios[second], e))
    return pd.DataFrame(rows)


def summarize(errors: pd.DataFrame) -> pd.DataFrame:
    """One row for each model, source and quantity, with what is not trusted apart.

    ``bias`` and ``rms`` are of the log10 error over the ``n`` cases, less the ``zeros`` where the
    model does not mix at all. ``fitted`` says that the model was fitted to some of them.
    """
    mixes = np.isfinite(errors.error)
    terms = errors.assign(error=errors.error.where(mixes), zeros=~mixes)
    groups = terms.groupby(["kind", "model", "source", "trusted", "quantity"], sort=False)
    return groups.agg(
        n=("zeros", "size"),
        zeros=("zeros", "sum"),
        bias=("error", "mean"),
        rms=("error", lambda error: (error**2).mean() ** 0.5),
        fitted=("fitted", "any"),
    ).reset_index()


def closures(regime: str, own: Any = None) -> dict[str, Any]:
    """A regime's named closures, after the user's if there is one."""
    named = {name: closure for name, closure in NAMED[regime].items() if name != "none"}
    if own is None:
        return named
    scheme = Scheme(**{regime: own})
    name = scheme.label if regime == DIFFUSIVE else scheme.fingering_label
    choice = getattr(scheme, regime)
    if isinstance(choice, Layered) and not all(
        isinstance(x, str | Fit | None) for x in (choice.thickness, choice.heat_flux)
    ):
        raise InputError(
            "An observed thickness or heat flux holds at its own site, and cannot be scored at "
            "others. Name a model of the thickness, or read the scores of the flux laws."
        )
    return {name + YOURS: NAMED[regime][choice] if isinstance(choice, str) else choice} | named


def in_column(closure: Any, e: Evidence) -> tuple[float, float]:
    """kT and kS from the routines that a model calls, on a column of the evidence's water."""
    dTdz = -DTDZ if e.regime == DIFFUSIVE else DTDZ
    scheme = Scheme(**{e.regime: closure}, nu=e.Pr * KAPPA_T, kappa_S=e.tau * KAPPA_T)
    T, S = dTdz * _LEVELS, 34.5 + e.R * ALPHA / BETA * dTdz * _LEVELS
    result = column.mixing(scheme, *column.gradients(T, S, _LEVELS, scheme.window), ALPHA, BETA)
    return result["kT"].item(), result["kS"].item()


def on_layers(law: Any, ratio: Any, e: Evidence) -> tuple[float, float]:
    """kT and kS from a flux law and a flux ratio, on the evidence's own layers."""
    kappa_S, Ra = e.tau * KAPPA_T, (e.H or np.nan) ** 4
    Nu = ddmix.nusselt(law, e.R, Ra, flux_ratio=ratio, kappa_S=kappa_S, nu=e.Pr * KAPPA_T)
    kT = KAPPA_T * float(Nu)
    return kT, kT * float(ddmix.flux_ratio(ratio, e.R, kappa_S=kappa_S)) / e.R


def _rows(e: Evidence, kind: str, model: str, k: Iterable[float]) -> Iterator[dict[str, Any]]:
    facts = e._asdict() | {"setting": e.setting, "fitted": model.split()[0] in e.fitted}
    for quantity, ours in zip(("kT", "kS"), k, strict=True):
        if np.isfinite(value := getattr(e, quantity)):
            error = np.log10(ours / value) if ours else -np.inf
            yield facts | {"kind": kind, "model": model, "quantity": quantity, "error": error}
