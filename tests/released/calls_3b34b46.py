"""What the docs of commit 3b34b46 add to those of 48d66bd. It runs on any release since."""

import pickle

import numba
import numpy as np
import xarray as xr

import ddmix
from ddmix import Layered, Scheme, column, layering, offline
from ddmix.closures import uncertainty
from ddmix.offline.data import levitus_path
from ddmix.validation.dns import les
from ddmix.validation.scores import skill

R = np.array([1.0001, 1.02, 1.5, 2.0, 4.0, 14.0, 30.0])
A = np.r_[np.full(R.size, -1e-6), 1e-6 * R, 1e-6, -1e-6, 0.0, np.nan]
B = np.r_[-1e-6 * R, np.full(R.size, 1e-6), -1e-6, 1e-6, 0.0, 1e-6]
PRESETS = ["cvmix", "mom6", "nemo", "roms", "recommended"]
OURS = """
import ddmix

@ddmix.diffusive_closure(reference="A test", fitted=(2, 10))
def mine(R, kappa_T, k0=20.0):
    return k0 * kappa_T / R, 0.15
"""


def own_closure():
    """Made from text, so that its pickle holds no path of the machine that wrote it."""
    scope = {"__name__": "ours"}
    exec(compile(OURS, "ours.py", "exec"), scope)
    return scope["mine"].replace(k0=30.0)


def schemes():
    """The first has a changed coefficient, and the last a closure of the user's own."""
    return [
        Scheme("flanagan2014(k0=3e-6)", ddmix.FINGERING["large1994"].replace(r_max=1.9)),
        Scheme.preset("recommended", k_max=1e-4),
        Scheme(Layered("dns_fit", 2.0, "dns_fit"), "radko2014"),
        Scheme(Layered(ddmix.FLUX_LAWS["kelley1990"], ddmix.THICKNESSES["huppert1979"])),
        Scheme(own_closure()),
    ]


def pickles():
    """A pickle of a function holds its bytecode, so each scheme is pickled alone."""
    return [pickle.dumps(scheme) for scheme in schemes()]


def values():
    """Each call's result."""
    for i, scheme in enumerate(schemes()):
        yield f"scheme {i}", scheme.diffusivities(A, B)
    for name in PRESETS:
        yield f"preset {name}", ddmix.diffusivities(A, B, preset=name)
    yield "formula alone", ddmix.FINGERING["radko2012"](R)
    yield "nusselt", ddmix.nusselt("dns_fit", R, Ra=3.3e6)
    yield "flux ratio", ddmix.flux_ratio("dns_fit", R=R)
    observed = uncertainty.factors(Scheme(Layered("kelley1990", 2.0)))["diffusive"]
    yield "factors", [observed.kT, observed.kS]

    SA, CT, p = [34.3, 34.4, 34.5], [-0.5, -0.1, 0.3], [200, 220, 240]
    yield "from CT", ddmix.diffusivities_from_CT(SA, CT, p, lat=75)
    yield "xarray", ddmix.xarray.diffusivities(*(xr.DataArray(x, dims="z") for x in (A, B)))

    a = 1e-6 * (1.5 + 0.2 * np.sin(np.arange(9.0)))
    b, dz = np.full(9, 1e-6), np.full(10, 2.0)
    scheme = Scheme.preset("recommended")
    kT, kS = scheme.diffusivities(a, b)
    yield "smooth fingers", layering.smooth_fingers(kT, kS, a, b, dz, dz[1:], 50.0)
    yield "makes layers", [layering.makes_layers(scheme, fingers=True)]
    numba.njit(lambda *x: column.fill(*x))(Scheme().compiled, a, b, kT, kS)
    yield "fill", (kT, kS)
    yield "levitus", [levitus_path().is_file()]


def coefficients():
    """The published coefficients of every named formula."""
    tables = ("DIFFUSIVE", "FINGERING", "FLUX_LAWS", "THICKNESSES", "FLUX_RATIOS")
    return {
        f"{table} {name}": row.coefficients
        for table in tables
        for name, row in getattr(ddmix, table).items()
    }


def functions():
    """The functions whose arguments are held, by name."""
    owners = {
        ddmix: "diffusivities diffusivities_from_CT diffusive_closure fingering_closure Scheme",
        Scheme: "preset diffusivities",
        ddmix.xarray: "diffusivities diffusivities_from_CT",
        ddmix.jax: "diffusivities",
        column: "fill gradients mixing",
        layering: "makes_layers smooth_fingers",
        uncertainty: "factors",
        offline: "open_hydrography compute census mean aligned write plot staircase",
        les: "compare",
        skill: "score",
    }
    return {
        f"{i} {name}": getattr(owner, name)
        for i, (owner, names) in enumerate(owners.items())
        for name in names.split()
    }
