"""What test_jax_engine.py needs measured on Veros's JAX back end: ``on_jax.py OUTPUT``.

Compiling is dear, so one basin serves every case, and only its plugin runs.
"""

import os
import pickle
import sys

import jax
import numpy as np
from veros import restart, runtime_settings

runtime_settings.update(backend="jax", use_special_tdma=False, linear_solver="scipy_jax")

import basin  # noqa: E402
from veros.core import thermodynamics  # noqa: E402
from veros.core.operators import numpy as npx  # noqa: E402

import ddmix  # noqa: E402
import veros_ddmix  # noqa: E402
from veros_ddmix import step  # noqa: E402
from veros_ddmix.setups.ddmix_column.ddmix_column import DAY, ArcticColumnSetup  # noqa: E402

NAMES = ("temp", "salt", "rho", "prho", "Nsqr", "forc_rho_surface", *basin.VARIABLES)
state = basin.Basin(
    enable_streamfunction=False, enable_conserve_energy=False, ddmix_outer_scale=15
).state
vs, settings = state.variables, state.settings
with vs.unlock():  # a mixed layer in half of the columns, and an inversion within the outer scale
    for name in ("temp", "salt"):
        setattr(vs, name, vs.get(name).at[2:6, :, -3:].set(vs.get(name)[2:6, :, -3:-2]))
    vs.temp = vs.temp.at[7, 2, -2].add(-0.05)
START = vs.todict()


def mixed(fields=None, **choices):
    """The fields after the plugin has acted once on the start, or on these fields."""
    kept = settings.todict()
    with vs.unlock(), settings.unlock():
        settings.update(choices)
        vs.update(START)
        vs.update(thermodynamics.calc_eq_of_state(state, vs.taup1))
        vs.update(thermodynamics.surf_densityf(state))
        vs.update(fields or {})
        try:
            step.mix(state)
            tracer = veros_ddmix.mix_tracer(state, START["salt"][..., vs.taup1])
        finally:
            settings.update(kept)
    return {name: vs.get(name) for name in NAMES} | {"tracer": tracer}


def engines():
    """Each case on Numba's engine and on JAX's."""
    fingers = list(ddmix.FINGERING.values())
    cases = {
        f"{name} and {(other := fingers[i % len(fingers)])}": {
            "ddmix_diffusive": closure,
            "ddmix_fingering": other,
        }
        for i, (name, closure) in enumerate(ddmix.DIFFUSIVE.items())
    }
    cases["layered"] = {
        "ddmix_diffusive": "layered",
        "ddmix_thickness": "zhou2016",
        "ddmix_heat_flux": 0.3,
    }
    cases |= {f"equation {n}": {"eq_of_state_type": n} for n in range(1, 5)}
    return {
        engine: {name: mixed(ddmix_engine=engine, **case) for name, case in cases.items()}
        for engine in ("numba", "jax")
    }


def derivatives(function, x, direction, h):
    """Of a scalar function along a direction: forward, reverse, differenced; and the gradient."""
    gradient = jax.grad(function)(x)
    return {
        "forward": jax.jvp(function, (x,), (direction,))[1],
        "reverse": (gradient * direction).sum(),
        "differenced": (function(x + h * direction) - function(x - h * direction)) / (2 * h),
        "gradient": gradient,
    }


def scaled(closure, factors):
    return closure.replace(**{k: x * factors for k, x in closure.coefficients.items()})


def in_the_basin():
    """With land, mixed layers, the outer scale, the cap, the taper and both guards."""
    rng = np.random.default_rng(0)
    weights = rng.normal(size=vs.maskT.shape)
    closures = ddmix.DIFFUSIVE["large1994"], ddmix.FINGERING["radko2012"]

    def loss(tracers, factors):
        choices = {
            f"ddmix_{regime}": scaled(closure, factors[i])
            for i, (regime, closure) in enumerate(zip(("diffusive", "fingering"), closures))  # noqa: B905
        }
        new = mixed({"temp": tracers[0], "salt": tracers[1]}, **choices)
        return (weights * (new["ddmix_dtemp"] + 4 * new["ddmix_dsalt"])).sum() + 1e-12 * sum(
            new[name].sum() for name in ("rho", "Nsqr", "forc_rho_surface")
        )

    tracers, one = npx.stack([START["temp"], START["salt"]]), npx.ones(2)
    # The direction keeps mixed layers mixed: breaking one up changes its regime.
    direction = npx.asarray(rng.normal(size=(2, *vs.maskT.shape[:2], 1, 1))) * (
        tracers - npx.array([10, 35]).reshape(2, 1, 1, 1, 1)
    )
    both = npx.concatenate([tracers.ravel(), one])  # one argument, so that JAX compiles once

    def joined(x):
        return loss(x[:-2].reshape(tracers.shape), x[-2:])

    nothing = 0 * both
    return {
        "basin, state": derivatives(joined, both, nothing.at[:-2].set(direction.ravel()), 1e-5),
        "basin, layers": derivatives(joined, both, nothing.at[-2].set(1), 1e-4),
        "basin, fingers": derivatives(joined, both, nothing.at[-1].set(1), 1e-4),
    }


def column():
    os.chdir(os.path.dirname(sys.argv[1]))
    choices = {"ddmix_engine": "jax", "ddmix_diffusive": ddmix.DIFFUSIVE["kelley1990"]}
    choices |= {"restart_output_filename": "{itt}.h5", "dt_tracer": 30 * DAY, "dt_mom": 30 * DAY}
    model = ArcticColumnSetup({"nz": 12, **choices})
    model.setup()
    model.state.diagnostics["snapshot"].output_frequency = None  # Veros cannot write a tracer
    return model


def restarted(model):
    """The state after four steps, and after two and two."""
    state, start, ends = model.state, model.state.variables.todict(), []
    for _ in range(2):
        model.step(state)
    restart.write_restart(state, force=True)
    for _ in range(2):
        for _ in range(2):
            model.step(state)
        ends.append({name: state.variables.get(name) for name in NAMES})
        with state.variables.unlock(), state.settings.unlock():
            state.variables.update(start)
            unset = state.settings.restart_input_filename
            state.settings.restart_input_filename = "2.h5"
            restart.read_restart(state)
            state.settings.restart_input_filename = unset
    with state.variables.unlock():
        state.variables.update(start)
    return ends


def through_veros(model):
    """Through whole steps of the column, with the plugin's diagnostic on."""
    vs, settings = model.state.variables, model.state.settings
    start = vs.todict()

    def lifted(x):
        with vs.unlock(), settings.unlock():
            vs.update(start | {"temp": start["temp"] * x[0]})
            settings.ddmix_diffusive = scaled(ddmix.DIFFUSIVE["flanagan2014"], x[1])
        for _ in range(2):
            model.step(model.state)
        return ((vs.temp[2, 2, :, vs.tau] - x[0] * start["temp"][2, 2, :, 0]) * vs.zt).sum()

    return {
        f"column, {name}": derivatives(lifted, npx.ones(2), npx.eye(2)[i], 1e-5)
        for i, name in enumerate(("state", "coefficients"))
    }


def refusal():
    try:
        jax.grad(lambda x: mixed({"temp": x}, ddmix_engine="numba")["temp"].sum())(START["temp"])
    except ddmix.InputError as error:
        return str(error)


def staged():
    """The step as one program, which no value leaves for the host."""
    return str(jax.make_jaxpr(lambda x: mixed({"temp": x})["temp"])(START["temp"]))


if __name__ == "__main__":
    results = {"engines": engines(), "restarted": restarted(model := column())}
    results["derivatives"] = in_the_basin() | through_veros(model)
    results = jax.tree.map(np.asarray, results | {"start": START})
    with open(sys.argv[1], "wb") as file:
        pickle.dump(results | {"refusal": refusal(), "staged": staged()}, file)
