"""Levitus in memory, from in-situ T and SP to the full result, beside a gsw and NumPy script."""

import gsw
import numpy as np
import xarray as xr

from ddmix import offline, parallel
from ddmix.offline.data import levitus_path

from .timing import best_of, report


def script(ds: xr.Dataset, everything: bool = True) -> dict[str, np.ndarray]:
    """The default closures and every output, as a careful user would write them."""
    t, SP = ds.TEMP.values, ds.SALT.values
    z = -ds.ZAXLEVITR.values[:, None, None]
    lat, lon = ds.YAXLEVITR.values[:, None], ds.XAXLEVITR.values
    p = gsw.p_from_z(z, lat)
    SA = gsw.SA_from_SP(SP, p, lon, lat)
    CT = gsw.CT_from_t(SA, t, p)
    _, alpha, beta = gsw.specvol_alpha_beta(*((x[1:] + x[:-1]) / 2 for x in (SA, CT, p)))
    dTdz, dSdz = (np.diff(x, axis=0) / np.diff(z, axis=0) for x in (CT, SA))
    a, b = alpha * dTdz, beta * dSdz
    with np.errstate(all="ignore"):
        R, N2 = b / a, 9.81 * (a - b)
        diffusive, fingers = (b < a) & (a < 0), (a > b) & (b > 0)

        x = np.clip((R - 12.5) / 12.5, 0, 1)
        convection = 2.6e-6 * (1 - 1 / R) ** -1.67 * (1 - x * x * (3 - 2 * x))
        fingering = 1e-4 * np.clip(1 - (1 / R - 1) / 1.55, 0, None) ** 3
        kT = np.select([diffusive, fingers], [convection, 0.7 * fingering], 0 * N2)
        kS = np.select([diffusive, fingers], [convection * (0.52 + 0.53 / R), fingering], 0 * N2)
        cap = 1e-3 / np.maximum(np.maximum(kT, kS), 1e-3)
        kT, kS = kT * cap, kS * cap
        if not everything:
            return {"kT": kT, "kS": kS}

        regime = np.select([np.isnan(N2), N2 <= 0, diffusive, fingers], [np.nan, 3, 1, 2], 0)
        q = -9.81 * kT * a
        thickness = 12.78 * (R - 1) ** 1.81 * (q**3 / (1.4e-7 * N2**4)) ** 0.25
        sigma0 = gsw.sigma0(SA, CT)
        guarded = (cap < 1) | (diffusive & (R > 12.5))
        return {
            "kT": kT,
            "kS": kS,
            "regime": regime,
            "R_rho": R,
            "turner_angle": np.degrees(np.arctan2(a + b, a - b)),
            "N2": N2,
            "heat_flux": -1025 * 3991.87 * kT * dTdz,
            "salt_flux": -1.025 * kS * dSdz,
            "buoyancy_flux": 9.81 * (kS * b - kT * a),
            "layer_thickness": np.where(diffusive & (R <= 12.5), thickness, np.nan),
            "extrapolated": np.where(np.isnan(N2), np.nan, diffusive & ((R < 1.2) | (R > 1.8))),
            "tapered_or_capped": np.where(np.isnan(N2), np.nan, guarded),
            "CT": (CT[1:] + CT[:-1]) / 2,
            "sigma0": (sigma0[1:] + sigma0[:-1]) / 2,
            "dsigma0": np.diff(sigma0, axis=0),
        }


def _on_one_thread(ds: xr.Dataset) -> xr.Dataset:
    with parallel.threads(1):
        return offline.compute(ds)


def main() -> None:
    ds = xr.load_dataset(levitus_path())
    ours, theirs = offline.compute(ds), script(ds)
    for name in ("kT", "kS", "regime", "turner_angle", "N2", "extrapolated", "sigma0"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6, atol=1e-12, err_msg=name)
    del ours, theirs

    baseline, on_all, on_one, short_baseline, alone = best_of(
        lambda: script(ds),
        lambda: offline.compute(ds),
        lambda: _on_one_thread(ds),
        lambda: script(ds, everything=False),
        lambda: offline.compute(ds, variables=["kT", "kS"]),
    )
    title = f"Levitus to the full result, {parallel.thread_count()} threads"
    detail = "{:.0f} ms, gsw + NumPy {:.0f} ms"
    report(title, detail.format(1e3 * on_all, 1e3 * baseline), baseline / on_all)
    report("The same, 1 thread", detail.format(1e3 * on_one, 1e3 * baseline), baseline / on_one)
    timing = detail.format(1e3 * alone, 1e3 * short_baseline)
    report("kT and kS alone, beside a script for those two", timing, short_baseline / alone)

    tenfold = xr.concat([ds[["TEMP", "SALT"]]] * 10, "member")
    (larger,) = best_of(lambda: offline.compute(tenfold), repeat=2)
    report("Ten times the size, time per cell", f"{1e3 * larger:.0f} ms", larger / on_all / 10)


if __name__ == "__main__":
    main()
