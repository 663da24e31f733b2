"""A global 4° ocean with double-diffusive mixing. It needs no download.

    veros run ddmix_global_4deg.py                              # one year, in a minute or two
    veros run ddmix_global_4deg.py -s ddmix_diffusive kelley1990 -s identifier kelley
    veros run ddmix_global_4deg.py -s ddmix_diagnose_only true -s identifier control

The grid and the mixing parameters are those of Veros's own global_4deg. The initial state, the
sea floor and the targets of the surface restoring come from Levitus (1982), the winds from COADS.
"""

import numpy as np
from veros import KernelOutput, VerosSetup, VerosState, veros_kernel, veros_routine
from veros.core.operators import at, update
from veros.core.operators import numpy as npx
from veros.core.utilities import enforce_boundaries
from veros.tools import get_periodic_interval
from veros.variables import T_HOR, Variable

import veros_ddmix
from veros_ddmix import climatology
from veros_ddmix.variables import Field

DAY = 86400.0
YEAR = 360 * DAY
TEMPERATURE_RESTORING = 30 * DAY
SALINITY_RESTORING = 60 * DAY
THICKNESSES = [50, 70, 100, 140, 190, 240, 290, 340, 390, 440, 490, 540, 590, 640, 690]  # m


class GlobalFourDegreeSetup(VerosSetup):
    """80°S to 80°N on 15 levels, with TEOS-10, monthly winds and surface restoring."""

    __veros_plugins__ = (veros_ddmix,)

    @veros_routine
    def set_parameter(self, state: VerosState) -> None:
        state.settings.update(
            identifier="ddmix_global_4deg",
            description="A global 4 degree ocean with double-diffusive mixing",
            nx=90,
            ny=40,
            nz=len(THICKNESSES),
            x_origin=4.0,
            y_origin=-76.0,
            coord_degree=True,
            enable_cyclic_x=True,
            dt_mom=1800.0,
            dt_tracer=DAY,
            runlen=YEAR,
            eq_of_state_type=5,
            # friction
            enable_hor_friction=True,
            A_h=(4 * state.settings.degtom) ** 3 * 2e-11,
            enable_hor_friction_cos_scaling=True,
            hor_friction_cosPower=1,
            enable_implicit_vert_friction=True,
            # mesoscale eddies
            enable_neutral_diffusion=True,
            enable_skew_diffusion=True,
            K_iso_0=1000.0,
            K_iso_steep=1000.0,
            iso_dslope=4e-3,
            iso_slopec=1e-3,
            enable_eke=True,
            eke_c_k=0.4,
            eke_c_eps=0.5,
            eke_cross=2.0,
            enable_eke_superbee_advection=True,
            # small-scale turbulence
            enable_tke=True,
            alpha_tke=30.0,
            mxl_min=1e-8,
            tke_mxl_choice=2,
            kappaM_min=2e-4,
            kappaH_min=2e-5,
            enable_kappaH_profile=True,
            enable_tke_superbee_advection=True,
        )
        state.dimensions["month"] = 12
        monthly = (*T_HOR, "month")
        state.var_meta.update(
            sst_target=Variable("Surface temperature target", T_HOR, "deg C", time_dependent=False),
            sss_target=Variable("Surface salinity target", T_HOR, "g/kg", time_dependent=False),
            taux=Variable("Monthly zonal stress", monthly, "N/m^2", time_dependent=False),
            tauy=Variable("Monthly meridional stress", monthly, "N/m^2", time_dependent=False),
        )

    @veros_routine
    def set_grid(self, state: VerosState) -> None:
        vs = state.variables
        vs.dxt = update(vs.dxt, at[...], 4.0)
        vs.dyt = update(vs.dyt, at[...], 4.0)
        vs.dzt = npx.array(THICKNESSES[::-1])

    @veros_routine
    def set_coriolis(self, state: VerosState) -> None:
        vs = state.variables
        coriolis = 2 * state.settings.omega * npx.sin(npx.radians(vs.yt))
        vs.coriolis_t = update(vs.coriolis_t, at[...], coriolis)

    @veros_routine(dist_safe=False, local_variables=["kbot", "zt"])
    def set_topography(self, state: VerosState) -> None:
        vs = state.variables
        vs.kbot = _with_halo(climatology.bottom_index(vs.zt))

    @veros_routine(
        dist_safe=False,
        local_variables=["zt", "maskT", "temp", "salt", "sst_target", "sss_target", "taux", "tauy"],
    )
    def set_initial_conditions(self, state: VerosState) -> None:
        vs = state.variables
        temp, salt = map(_with_halo, climatology.temperature_salinity(vs.zt))
        vs.temp = update(vs.temp, at[...], (temp * vs.maskT)[..., None])
        vs.salt = update(vs.salt, at[...], (salt * vs.maskT)[..., None])
        vs.sst_target, vs.sss_target = temp[..., -1], salt[..., -1]

        # Veros wants the stress on the eastern and northern faces of a cell.
        taux, tauy = climatology.wind_stress()
        vs.taux = _with_halo((taux + np.roll(taux, -1, axis=0)) / 2)
        vs.tauy = _with_halo((tauy + np.roll(tauy, -1, axis=1)) / 2)

    @veros_routine
    def set_forcing(self, state: VerosState) -> None:
        state.variables.update(surface_forcing(state))

    @veros_routine
    def set_diagnostics(self, state: VerosState) -> None:
        diagnostics = state.diagnostics
        fields = ["ddmix_kT", "ddmix_kS", "ddmix_heat_flux", "ddmix_salt_flux"]
        fields += ["ddmix_buoyancy_flux"]
        frequencies = ["ddmix_is_diffusive", "ddmix_is_fingering", "ddmix_is_unstable"]
        diagnostics["snapshot"].output_variables += [*fields, "ddmix_regime", "ddmix_R_rho"]
        diagnostics["averages"].output_variables = ["temp", "salt", "u", "v", "w", "psi"]
        diagnostics["averages"].output_variables += [*fields, *frequencies]
        periods = {"snapshot": YEAR, "averages": YEAR, "overturning": YEAR, "ddmix": YEAR / 12}
        for name, period in periods.items():
            diagnostics[name].output_frequency = min(period, state.settings.runlen)
            diagnostics[name].sampling_frequency = min(5 * DAY, state.settings.runlen)

    @veros_routine
    def after_timestep(self, state: VerosState) -> None:
        pass


def _with_halo(field: np.ndarray) -> Field:
    """Add Veros's two rows on each side: cyclic in x, and land in y."""
    padding = [(2, 2), (2, 2)] + [(0, 0)] * (field.ndim - 2)
    return enforce_boundaries(npx.asarray(np.pad(field, padding)), True, local=True)


@veros_kernel
def surface_forcing(state: VerosState) -> tuple[Field, ...]:
    """Interpolate the winds in time, and restore the top level towards the climatology."""
    vs = state.variables
    (first, w1), (second, w2) = get_periodic_interval(vs.time, YEAR, YEAR / 12, 12)
    taux = w1 * vs.taux[..., first] + w2 * vs.taux[..., second]
    tauy = w1 * vs.tauy[..., first] + w2 * vs.tauy[..., second]
    top = vs.dzt[-1] * vs.maskT[..., -1]
    forcing = {
        "surface_taux": taux,
        "surface_tauy": tauy,
        "forc_temp_surface": top
        * (vs.sst_target - vs.temp[..., -1, vs.tau])
        / TEMPERATURE_RESTORING,
        "forc_salt_surface": top * (vs.sss_target - vs.salt[..., -1, vs.tau]) / SALINITY_RESTORING,
    }
    if state.settings.enable_tke:
        stress = npx.hypot(taux[1:, 1:] + taux[:-1, 1:], tauy[1:, 1:] + tauy[1:, :-1]) / 2
        friction_velocity = npx.sqrt(stress / state.settings.rho_0)
        forcing["forc_tke_surface"] = update(vs.forc_tke_surface, at[1:, 1:], friction_velocity**3)
    return KernelOutput(**forcing)
