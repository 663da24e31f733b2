"""What the docs of commit 48d66bd name: its calls, options and settings. It runs on any release."""

import dataclasses
import inspect

import click
import numpy as np

import ddmix
from ddmix import Layered, Scheme, column, layering, offline, parallel, rudels
from ddmix.cli import main
from ddmix.validation.dns import (
    findings,
    flanagan,
    fluxes,
    hieronymus,
    output,
    run,
    stored,
    summary,
)

DIFFUSIVE = [
    *("flanagan2014", "flanagan2014_local", "shaw2014", "kelley1984", "kelley1990", "lefler2012"),
    *("large1994", "kelley1988", "none"),
]
FINGERING = ["large1994", "merryfield1999", "none"]
LAWS = [
    *("marmorino1976", "kelley1990", "taylor1988", "huppert1971", "lefler2012", "rudels1991"),
    "grossmann_lohse",
]
THICKNESSES = [
    *("kelley1984", "zhou2016", "zhou2016_marmorino", "zhou2016_taylor", "fernando1989"),
    *("fedorov1988", "huppert1979", "rudels1991"),
]
RATIOS = ["huppert1971", "kelley1990", "flanagan2014", "linden1978", "hieronymus2016"]

R = np.array([1.0001, 1.02, 1.5, 2.0, 4.0, 14.0, 30.0])
A = np.r_[np.full(R.size, -1e-6), 1e-6 * R, 1e-6, -1e-6, 0.0, np.nan]
B = np.r_[-1e-6 * R, np.full(R.size, 1e-6), -1e-6, 1e-6, 0.0, 1e-6]


def schemes():
    return [
        Scheme(),
        Scheme("kelley1990", "merryfield1999", 1e-4, 8.0, 20.0, 2.0, 1.5e-7, 1e-9, 1e-6, 9.8),
        Scheme(Layered("lefler2012", "fernando1989", exponent=0.255), taper_start=np.inf),
        Scheme(Layered("kelley1990", np.linspace(1, 4, A.size), 0.15)),
        Scheme(Layered(thickness="zhou2016", heat_flux="kelley1990")),
        Scheme(Layered(thickness="zhou2016", heat_flux=0.2)),
        Scheme(Layered("grossmann_lohse", 3.0)),
    ]


def values():
    """Each call's result."""
    for i, name in enumerate(DIFFUSIVE):
        yield name, ddmix.diffusivities(A, B, name, FINGERING[i % 3])
    for i, scheme in enumerate(schemes()):
        yield f"scheme {i}", scheme.diffusivities(A, B, 5e-5)
        yield f"capped {i}", scheme.capped(*scheme.diffusivities(A, B, 5e-5))
        yield f"window {i}", [scheme.window, layering.makes_layers(scheme) if i != 3 else 0]
        for name, value in column.mixing(scheme, A / 5e-5, B / 8e-4, 5e-5, 8e-4).items():
            yield f"mixing {i} {name}", value
    for law in LAWS:
        yield f"nusselt {law}", ddmix.nusselt(law, R, Ra=3.3e6, flux_ratio=0.14)
        yield f"heat flux {law}", ddmix.heat_flux(law, R, delta_T=0.03, alpha=6e-5, thickness=2)
    for model in THICKNESSES:
        yield f"thickness {model}", ddmix.layer_thickness(model, R=R, N=5e-3, q=3e-11)
    for ratio in RATIOS:
        yield f"ratio {ratio}", ddmix.flux_ratio(ratio, R=R)
    result = rudels.interface(T_upper=-0.5, T_lower=0.5, S_upper=34.65)
    yield "rudels", np.hstack(dataclasses.astuple(result))

    z = -np.arange(200.0, 220.0, 2.0)
    T, S = -0.5 - 0.012 * z + 0.004 * np.sin(z), 34.2 - 0.002 * z
    dTdz, dSdz = column.gradients(T, S, z, 5.0, 100.0)
    a, b, dz = 6e-5 * dTdz, 7.8e-4 * dSdz, np.full(z.size, 2.0)
    kT, kS = Scheme("kelley1990").diffusivities(a, b)
    yield "gradients", (dTdz, dSdz, column.regime(a, b))
    yield "fluxes", column.fluxes(kT, kS, dTdz, dSdz, 6e-5, 7.8e-4)
    yield "guard", layering.smooth_flux_ratio(kT, kS, a, b, dz, dz[1:], 50.0)
    yield "diffuse", column.diffuse(T, kT, dz=2.0, dzw=2.0, dt=86400.0)


def descriptions():
    """The tables' rows, and what each scheme says of itself."""
    rows = {
        f"{table} {name}": [row.reference, list(getattr(row, "fitted", None) or [])]
        for table in ("DIFFUSIVE", "FINGERING", "FLUX_LAWS", "THICKNESSES", "FLUX_RATIOS")
        for name, row in getattr(ddmix, table).items()
    }
    rows["regimes"] = list(column.REGIMES)
    return rows, [{"label": scheme.label, **scheme.describe()} for scheme in schemes()]


def signatures():
    """The arguments of each function, in order, with their defaults."""
    functions = {
        ddmix: "diffusivities Scheme Layered heat_flux nusselt layer_thickness flux_ratio",
        Scheme: "diffusivities capped describe",
        column: "gradients regime fluxes mixing diffuse",
        layering: "makes_layers smooth_flux_ratio",
        parallel: "set_threads threads",
        rudels: "interface Interface",
        offline: "open_hydrography compute write plot staircase",
        run: "run",
        stored: "stored_runs",
        summary: "summarize",
        output: "open_series open_profiles open_snapshots",
        fluxes: "fluxes diffusivities flux_profiles budget_residuals",
        hieronymus: "energy_budget variance_budgets flux_ratio_from_dissipation dissipation_split "
        "streamfunction",
        flanagan: "osborn_cox_outer osborn_cox_local osborn_cox_error dissipation_rates",
        findings: "rayleigh_exponent shear_fit nusselt_ratio growth_rate box_against_periodic "
        "choose",
    }
    return {
        f"{i} {name}": arguments(getattr(owner, name))
        for i, (owner, names) in enumerate(functions.items())
        for name in names.split()
    }


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, _plain(p.default)] for p in parameters]


def options(command=main, path="ddmix"):
    """Each command's flags, with their choices."""
    found = {
        f"{path} {flag}": list(getattr(parameter.type, "choices", []))
        for parameter in command.params
        for flag in parameter.opts + parameter.secondary_opts
        if flag.startswith("-")
    }
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= {f"{path} {name}": []}
            found |= options(command.get_command(context, name), f"{path} {name}")
    return found


def settings():
    from veros_ddmix.settings import SETTINGS

    return {name: setting.default for name, setting in SETTINGS.items()}


def _plain(default):
    if default is inspect.Parameter.empty:
        return "required"
    return default if isinstance(default, str | float | int | None) else "an object"
