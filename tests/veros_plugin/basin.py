"""A small basin that holds every regime, and a recorder of what the plugin does to it.

Veros fixes its back end, precision and decomposition on import. So besides being imported by the
tests, this file runs as a script: ``basin.py RUNTIME_SETTINGS CASES OUTPUT``, two in JSON.
"""

import json
import pickle
import sys
import types

import numpy as np
from veros import VerosSetup, runtime_settings, runtime_state, veros_routine

if __name__ == "__main__":
    runtime_settings.update(diskless_mode=True, **json.loads(sys.argv[1]))

from veros.core import thermodynamics
from veros.core.operators import at, update
from veros.core.operators import numpy as npx
from veros.distributed import gather

import veros_ddmix
from veros_ddmix import numba_engine, step
from veros_ddmix.variables import RESULTS, VARIABLES

NX, NY = 8, 6
THICKNESSES = [100.0, 80.0, 45.0, 23.0, 12.0, 6.0, 3.0, 2.0]
DERIVED = ("rho", "prho", "Nsqr", "Hd", "int_drhodT", "int_drhodS", "forc_rho_surface")
# (α ∂T/∂z, β ∂S/∂z) in 1e-6/m by the linear equation of state, from south to north
GRADIENTS = [(-1, -1.02), (-1, -1.6), (-0.2, -3), (2, 1.4), (1, -1), (-1, -0.9)]


class Plain(VerosSetup):
    """The basin without the plugin."""

    @veros_routine
    def set_parameter(self, state):
        state.settings.update(
            identifier="basin",
            nx=NX,
            ny=NY,
            nz=len(THICKNESSES),
            dt_mom=1800.0,
            dt_tracer=1800.0,
            eq_of_state_type=5,
            enable_cyclic_x=True,
            enable_hor_friction=True,
            A_h=1e4,
            enable_implicit_vert_friction=True,
            kappaM_0=1e-4,
            kappaM_min=1e-4,
        )

    @veros_routine
    def set_grid(self, state):
        vs = state.variables
        vs.dxt = update(vs.dxt, at[...], 1e5)
        vs.dyt = update(vs.dyt, at[...], 1e5)
        vs.dzt = npx.array(THICKNESSES)

    @veros_routine
    def set_coriolis(self, state):
        state.variables.coriolis_t = update(state.variables.coriolis_t, at[...], 1e-4)

    @veros_routine(dist_safe=False, local_variables=["kbot"])
    def set_topography(self, state):
        kbot = np.ones((NX, NY), int)
        # land, a column of one level and one of two, and slopes across the seam and the middle
        kbot[2, 2], kbot[5, 1], kbot[6, 3], kbot[0, 1], kbot[3, 3], kbot[4, 2] = 0, 8, 7, 3, 4, 2
        state.variables.kbot = np.pad(kbot, 2)

    @veros_routine(dist_safe=False, local_variables=["temp", "salt", "zt", "maskT"])
    def set_initial_conditions(self, state):
        vs = state.variables
        z = np.asarray(vs.zt, float)
        wave = np.sin(2 * np.pi * np.arange(NX) / NX)[:, None, None]
        a, b = 1e-6 * np.array(GRADIENTS).T[..., None]
        height = z + 100
        temp = 10 + a / 1.67e-4 * (height + 5 * wave * np.sin(z / 40))
        salt = 35 + b / 7.8e-4 * (height + 0 * wave)
        for name, field in (("temp", temp), ("salt", salt)):
            padded = np.pad(field, [(2, 2), (2, 2), (0, 0)]) * vs.maskT
            setattr(vs, name, update(vs.get(name), at[...], padded[..., None]))

    @veros_routine
    def set_forcing(self, state):
        vs = state.variables
        vs.surface_taux = 0.02 * vs.maskU[..., -1]
        vs.forc_temp_surface = 1e-7 * vs.maskT[..., -1]
        if self.weighted:  # It differs between all columns, and the halos are left wrong.
            weight = 1 + npx.sin(vs.xt[2:-2, None, None] / 7e4 + vs.yt[2:-2, None] / 4e4 + vs.zw)
            vs.ddmix_weight = update(vs.ddmix_weight, at[2:-2, 2:-2], weight)

    @veros_routine
    def set_diagnostics(self, state):
        for name, choices in self.outputs.items():
            for key, value in choices.items():
                setattr(state.diagnostics[name], key, value)

    @veros_routine
    def after_timestep(self, state):
        pass

    def __init__(self, outputs=None, weighted=False, **settings):
        super().__init__(override=settings)
        self.outputs, self.weighted = outputs or {}, weighted
        self.setup()

    def advance(self, steps):
        for _ in range(steps):
            self.step(self.state)
        return self

    def fields(self, *names):
        """Copy variables, by default all that the model has without the plugin."""
        vs = self.state.variables
        names = names or [name for name in vs.fields() if name not in VARIABLES]
        return {name: np.array(vs.get(name)) for name in names}


class Basin(Plain):
    __veros_plugins__ = (veros_ddmix,)


def new_level(state, values):
    """Copy fields at the new time level, gathered from all ranks."""
    taken = {}
    for name, value in values.items():
        dims = state.var_meta[name].dims
        value = np.array(gather(value, state.dimensions, dims))
        taken[name] = value[..., int(state.variables.taup1)] if "timesteps" in dims else value
    return taken


def record(steps=3, **settings):
    """Return the state before and after the plugin's last step, and Veros's own refresh of it.

    With no steps, the plugin acts once on the initial state.
    """
    taken = {}

    def take(state, *names):
        return new_level(state, {name: state.variables.get(name) for name in names})

    def before(state):
        taken["before"] = take(state, "temp", "salt", *DERIVED)
        vs = state.variables
        held = {"rho": vs.rho, "salt": np.asarray(vs.salt)[2:], "prho": np.asarray(vs.prho)}
        taken["held"] = {name: (field, np.array(field)) for name, field in held.items()}

    @veros_routine
    def after(state):
        vs = state.variables
        taken["after"] = take(state, "temp", "salt", "u", *DERIVED, *RESULTS)
        taken["held"] = {name: np.array(pair) for name, pair in taken["held"].items()}
        kept = vs.todict()
        fresh = thermodynamics.calc_eq_of_state(state, vs.taup1)._asdict()
        taken["fresh"] = new_level(state, fresh | thermodynamics.surf_densityf(state)._asdict())
        vs.update(kept)  # on NumPy, a kernel changes the state
        if steps:
            state.diagnostics["ddmix"].diagnose(state)

    class Watched(Plain):
        __veros_plugins__ = (_plugin(before), veros_ddmix, _plugin(after))

    model = Watched(**settings).advance(steps)
    state = model.state
    if not steps:
        with state.variables.unlock():
            state.variables.update(thermodynamics.calc_eq_of_state(state, state.variables.taup1))
            state.variables.update(thermodynamics.surf_densityf(state))
        for action in (before, step.mix, after):
            action(state)
    grid = take(state, "maskT", "area_t") | model.fields("zt", "zw", "dzt", "dzw")
    diagnostic = state.diagnostics["ddmix"].means()
    return types.SimpleNamespace(
        **taken, **grid, diagnostic=diagnostic, settings=state.settings.todict()
    )


def _plugin(action):
    plugin = types.ModuleType(action.__name__)
    plugin.__VEROS_INTERFACE__ = {"setup_entrypoint": lambda state: None, "run_entrypoint": action}
    return plugin


if __name__ == "__main__":
    from numba.core import event

    from ddmix import parallel

    threads, mix_columns = [], numba_engine.mix_columns

    def counting(*args, **kwargs):
        threads.append(parallel.thread_count())
        return mix_columns(*args, **kwargs)

    numba_engine.mix_columns = counting
    with event.install_recorder("numba:compile") as compilations:
        records = [record(**case) for case in json.loads(sys.argv[2])]
    report = {"threads": max(threads, default=0), "compiled": bool(compilations.buffer)}
    ranks = runtime_settings.mpi_comm.gather(report) if runtime_state.proc_num > 1 else []
    if runtime_state.proc_rank == 0:
        with open(sys.argv[3], "wb") as file:
            pickle.dump((records, ranks), file)
