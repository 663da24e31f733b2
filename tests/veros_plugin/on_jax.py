"""What test_jax_engine.py needs measured on Veros's JAX back end: ``on_jax.py OUTPUT``.

Compiling is dear, so one basin serves every case, and most run only its plugin.
"""

import os
import pickle
import re
import sys
from pathlib import Path

import jax
import numpy as np
from veros import logger, restart, runtime_settings, veros_kernel

runtime_settings.update(backend="jax", use_special_tdma=False, linear_solver="scipy_jax")

import basin  # noqa: E402
from veros.core import thermodynamics  # noqa: E402
from veros.core.operators import numpy as npx  # noqa: E402

import ddmix  # noqa: E402
import veros_ddmix  # noqa: E402
from veros_ddmix import step  # noqa: E402

NAMES = ("temp", "salt", "rho", "prho", "Nsqr", "forc_rho_surface", *basin.RESULTS)
MANUAL = Path(__file__).resolve().parents[2] / "docs" / "veros-gradients.md"
os.chdir(os.path.dirname(sys.argv[1]))
model = basin.Basin(
    {"ddmix": {"sampling_frequency": 1800}},
    enable_streamfunction=False,
    enable_conserve_energy=False,
    enable_tke=True,
    ddmix_outer_scale=15,
    ddmix_engine="jax",
    ddmix_diffusive=ddmix.DIFFUSIVE["kelley1990"],
    restart_output_filename="{itt}.h5",
)
state = model.state
vs, settings = state.variables, state.settings
SMOOTH = vs.todict()
with vs.unlock():  # a mixed layer in half of the columns, and an inversion within the outer scale
    for name in ("temp", "salt"):
        setattr(vs, name, vs.get(name).at[2:6, :, -3:].set(vs.get(name)[2:6, :, -3:-2]))
    vs.temp = vs.temp.at[7, 2, -2].add(-0.05)
    weight = np.random.default_rng(1).uniform(0, 2, vs.maskW.shape)
    vs.ddmix_weight = npx.where(vs.maskW, weight, np.nan)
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
    cases["the guard on the density ratio"] = {
        "ddmix_diffusive": ddmix.DIFFUSIVE["dns_fit"],
        "ddmix_fingering": ddmix.FINGERING["radko2012"],
        "ddmix_guard": "density_ratio",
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

    def loss(tracers, factors, guard):
        choices = {
            f"ddmix_{regime}": scaled(closure, factors[i])
            for i, (regime, closure) in enumerate(zip(("diffusive", "fingering"), closures))  # noqa: B905
        }
        new = mixed({"temp": tracers[0], "salt": tracers[1]}, ddmix_guard=guard, **choices)
        return (weights * (new["ddmix_dtemp"] + 4 * new["ddmix_dsalt"])).sum() + 1e-12 * sum(
            new[name].sum() for name in ("rho", "Nsqr", "forc_rho_surface")
        )

    tracers, one = npx.stack([START["temp"], START["salt"]]), npx.ones(2)
    # The direction keeps mixed layers mixed: breaking one up changes its regime.
    direction = npx.asarray(rng.normal(size=(2, *vs.maskT.shape[:2], 1, 1))) * (
        tracers - npx.array([10, 35]).reshape(2, 1, 1, 1, 1)
    )
    both = npx.concatenate([tracers.ravel(), one])  # one argument, so that JAX compiles once

    def joined(x, guard="fluxes"):
        return loss(x[:-2].reshape(tracers.shape), x[-2:], guard)

    nothing = 0 * both
    of_state = nothing.at[:-2].set(direction.ravel())
    return {
        "basin, state": derivatives(joined, both, of_state, 1e-5),
        "basin, other guard": derivatives(
            lambda x: joined(x, "density_ratio"), both, of_state, 1e-5
        ),
        "basin, layers": derivatives(joined, both, nothing.at[-2].set(1), 1e-4),
        "basin, fingers": derivatives(joined, both, nothing.at[-1].set(1), 1e-4),
    }


def restarted():
    """The state after four steps, and after two and two."""
    ends = []
    with vs.unlock():
        vs.update(START)
    model.advance(2)
    restart.write_restart(state, force=True)
    for _ in range(2):
        model.advance(2)
        ends.append({name: vs.get(name) for name in NAMES})
        with vs.unlock(), settings.unlock():
            vs.update(START)
            unset = settings.restart_input_filename
            settings.restart_input_filename = "2.h5"
            restart.read_restart(state)
            settings.restart_input_filename = unset
    return ends


def through_veros():
    """The manual's recipe, through whole steps with TKE, TEOS-10, land and the diagnostic."""
    with vs.unlock():
        vs.update(SMOOTH)
    warnings, recipe = [], {"model": model}
    logger.add(warnings.append, level="WARNING", filter="veros_ddmix")
    exec(re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S)[-1], recipe)
    warming, inputs, gradients = (recipe[name] for name in ("warming", "inputs", "gradients"))

    found = {}
    # The mixing moves the temperature little, so its differences need longer steps.
    for i, (name, size) in enumerate({"coefficient": 1e-4, "state": 1e-6, "weight": 1e-4}.items()):
        direction = tuple(x * (i == j) for j, x in enumerate(inputs))
        up, down = (
            warming(*(x + h * dx for x, dx in zip(inputs, direction, strict=True)))
            for h in (size, -size)
        )
        found[f"whole steps, {name}"] = {
            "forward": jax.jvp(warming, inputs, direction)[1],
            "reverse": (gradients[i] * direction[i]).sum(),
            "differenced": (up - down) / (2 * size),
            "gradient": gradients[i],
        }

    with_remedies = [str(message) for message in warnings if "NaN" in message]
    recipe["step"] = lambda: model.step(state)
    slope = jax.grad(warming, argnums=(0, 1, 2))(*inputs)[0]
    without = [str(message) for message in warnings if "NaN" in message]
    with vs.unlock(), settings.unlock():
        vs.update(START)
        settings.ddmix_diffusive = ddmix.DIFFUSIVE["kelley1990"]
    return found, {"with remedies": with_remedies, "without": without, "slope": float(slope)}


def refusals():
    attempts = {
        "numba": lambda x: mixed({"temp": x * START["temp"]}, ddmix_engine="numba"),
        "weight": lambda x: mixed({"ddmix_weight": -x * START["ddmix_weight"]}),
    }
    messages = {}
    for name, attempt in attempts.items():
        try:
            jax.grad(lambda x, attempt=attempt: attempt(x)["temp"].sum())(1.0)
        except ddmix.InputError as error:
            messages[name] = str(error)
    return messages


def staged():
    """The step as one program, which no value leaves for the host."""
    return str(
        jax.make_jaxpr(lambda x: mixed({"temp": x}, ddmix_engine="auto")["temp"])(START["temp"])
    )


def compilations():
    """How often Veros compiles a kernel while a closure's coefficient takes three values."""
    traces = []
    with vs.unlock():
        vs.update(START)

    @veros_kernel
    def counted(state):
        traces.append(1)

    for k0 in (1e-6, 2e-6, 3e-6):
        with settings.unlock():
            settings.ddmix_diffusive = ddmix.DIFFUSIVE["flanagan2014"].replace(k0=k0)
        counted(state)
    return len(traces)


if __name__ == "__main__":
    arrays = {"start": START, "engines": engines(), "restarted": restarted()}
    arrays["diagnosed"] = mixed(ddmix_diagnose_only=True)
    whole_steps, nan_warnings = through_veros()
    arrays["derivatives"] = in_the_basin() | whole_steps
    others = {"nan warnings": nan_warnings, "refusals": refusals(), "staged": staged()}
    with open(sys.argv[1], "wb") as file:
        pickle.dump(jax.tree.map(np.asarray, arrays) | others | {"compiled": compilations()}, file)
