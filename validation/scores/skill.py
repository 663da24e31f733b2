"""Each model's error on each piece of evidence, log10(model/evidence), and their scores.

Every model is scored as it ships: nothing is refitted, and a closure keeps its own layers.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

import ddmix
from ddmix import Layered, Scheme, column
from ddmix.constants import KAPPA_T
from ddmix.errors import InputError
from ddmix.fits import Closure, Fit, FluxLaw, FluxRatio

from ..dns.stored import stored_runs
from .evidence import DIFFUSIVE, FINGERING, Evidence, gather

Choice = str | Closure | Layered  # a closure in any form that `ddmix.Scheme` takes

# The third kind of model, beside the two regimes: a flux law + a flux ratio, which is given the
# evidence's own layers. That is what a `Layered` with an observed thickness does.
LAYERED = "layered"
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
_SALINITY = 34.5  # g/kg, which does not matter, since α and β are given
_LEVELS = np.array([0.0, -10.0])  # m, further apart than any outer scale


def score(diffusive: Choice | None = None, fingering: Choice | None = None) -> pd.DataFrame:
    """Score every named model against all the evidence, and beside them closures of one's own.

    Parameters
    ----------
    diffusive, fingering
        A further closure for each regime, in any form that `ddmix.Scheme` takes. It is given a
        temperature gradient of 0.0136 K/m in every case.

    Returns
    -------
    pandas.DataFrame
        One row for each ``model``, ``source`` of evidence and ``quantity``. See `summarize`.

    Examples
    --------
    >>> scores = score().set_index(["model", "source", "quantity"]).sort_index()
    >>> natre = scores.loc["radko2012", "NATRE upper bound", "kT"].squeeze()
    >>> print(f"{natre.lowest:.2f} to {natre.highest:.2f} in {natre.n} bins")
    0.11 to 0.91 in 13 bins
    """
    return summarize(errors(gather(stored_runs()), diffusive, fingering))


def errors(
    evidence: Sequence[Evidence], diffusive: Choice | None = None, fingering: Choice | None = None
) -> pd.DataFrame:
    """Set every model against every piece of evidence.

    Parameters
    ----------
    evidence
        The cases, from `evidence.gather`.
    diffusive, fingering
        Closures to score beside the named ones.

    Returns
    -------
    pandas.DataFrame
        One row for each model, case and quantity, with the case's fields. ``error`` is
        log10(model/evidence), which is −inf where the model does not mix.
    """
    models = {DIFFUSIVE: closures(DIFFUSIVE, diffusive), FINGERING: closures(FINGERING, fingering)}
    pairs = [f"{law} + kelley1990" for law in ddmix.FLUX_LAWS] + [*ON_OWN_LAYERS.values()]
    rows: list[dict[str, object]] = []
    for case in evidence:
        for name, closure in models[case.regime].items():
            rows += _rows(case, case.regime, name, in_column(closure, case))
        for pair in dict.fromkeys(pairs if case.H else ()):
            law, ratio = pair.split(" + ")
            rows += _rows(case, LAYERED, pair, on_layers(law, ratio, case))
    return pd.DataFrame(rows)


def summarize(errors: pd.DataFrame) -> pd.DataFrame:
    """Sum up the errors for each model, source and quantity, with what is not trusted apart.

    Parameters
    ----------
    errors
        What `errors` returns.

    Returns
    -------
    pandas.DataFrame
        ``median``, ``lowest`` and ``highest`` are of the model over the evidence in all ``n``
        cases. ``bias`` and ``rms`` are of its log10, without the ``zeros`` where the model does
        not mix. ``fitted`` says that the model was fitted to some of the cases, and
        ``turbulence`` that some include turbulence.
    """
    mixes = np.isfinite(errors.error)
    terms = errors.assign(error=errors.error.where(mixes), zeros=~mixes, over=10**errors.error)
    groups = terms.groupby(["kind", "model", "source", "trusted", "quantity"], sort=False)
    return groups.agg(
        n=("zeros", "size"),
        zeros=("zeros", "sum"),
        bias=("error", "mean"),
        rms=("error", lambda error: (error**2).mean() ** 0.5),
        fitted=("fitted", "any"),
        turbulence=("turbulence", "any"),
        median=("over", "median"),
        lowest=("over", "min"),
        highest=("over", "max"),
    ).reset_index()


def closures(regime: str, own: Choice | None = None) -> dict[str, Closure | Layered]:
    """A regime's named closures by name, after the user's if there is one."""
    table = ddmix.DIFFUSIVE if regime == DIFFUSIVE else ddmix.FINGERING
    named: dict[str, Closure | Layered] = {name: table[name] for name in table if name != "none"}
    if own is None:
        return named
    scheme = scheme_with(regime, own)
    name = scheme.label if regime == DIFFUSIVE else scheme.fingering_label
    layered = scheme.layered
    if layered and not all(
        isinstance(part, str | Fit | None) for part in (layered.thickness, layered.heat_flux)
    ):
        raise InputError(
            "An observed thickness or heat flux holds at its own site, and cannot be scored at "
            "others. Name a model of the thickness, or read the scores of the flux laws."
        )
    choice = getattr(scheme, regime)
    return {name + YOURS: table[choice] if isinstance(choice, str) else choice} | named


def scheme_with(regime: str, closure: Choice, case: Evidence | None = None) -> Scheme:
    """The scheme with this closure in this regime, and with the fluid of ``case`` if given."""
    fluid = {"nu": case.Pr * KAPPA_T, "kappa_S": case.tau * KAPPA_T} if case else {}
    return Scheme().replace(**{regime: closure}, **fluid)


def gradients(regime: str, ratio: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """α ∂T/∂z and β ∂S/∂z in 1/m, in water of this regime with these density ratios R or r."""
    ratio = np.asarray(ratio, float)
    a = np.full_like(ratio, ALPHA * DTDZ)
    return (-a, -a * ratio) if regime == DIFFUSIVE else (a, a / ratio)


def in_column(closure: Choice, case: Evidence) -> tuple[float, float]:
    """kT and kS in m²/s from the routines that a model calls, on a column of the case's water."""
    dTdz = -DTDZ if case.regime == DIFFUSIVE else DTDZ
    scheme = scheme_with(case.regime, closure, case)
    T, S = dTdz * _LEVELS, _SALINITY + case.R * ALPHA / BETA * dTdz * _LEVELS
    slopes = column.gradients(T, S, _LEVELS, scheme.window)
    result = column.mixing(scheme, *slopes, ALPHA, BETA)
    return result["kT"].item(), result["kS"].item()


def on_layers(law: str | FluxLaw, ratio: str | FluxRatio, case: Evidence) -> tuple[float, float]:
    """kT and kS in m²/s from a flux law and a flux ratio, on the case's own layers."""
    kappa_S, nu, Ra = case.tau * KAPPA_T, case.Pr * KAPPA_T, float(case.H or np.nan) ** 4
    kT = KAPPA_T * float(ddmix.nusselt(law, case.R, Ra, flux_ratio=ratio, kappa_S=kappa_S, nu=nu))
    return kT, kT * float(ddmix.flux_ratio(ratio, case.R, kappa_S=kappa_S)) / case.R


def _rows(
    case: Evidence, kind: str, model: str, predicted: tuple[float, float]
) -> Iterator[dict[str, object]]:
    facts = case._asdict() | {"fitted": model.split()[0] in case.fitted}
    for quantity, ours, known in zip(("kT", "kS"), predicted, (case.kT, case.kS), strict=True):
        if np.isfinite(known) and np.isfinite(ours):
            error = np.log10(ours / known) if ours else -np.inf
            yield facts | {"kind": kind, "model": model, "quantity": quantity, "error": error}
