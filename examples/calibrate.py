"""Recover a closure's coefficients from a temperature record, by gradients through Veros.

Run ``python examples/calibrate.py``. It takes about three minutes, and draws calibrate.png.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import minimize
from veros import logger, runtime_settings

import ddmix

runtime_settings.update(backend="jax", use_special_tdma=False, linear_solver="scipy_jax")
runtime_settings.update(diskless_mode=True)
logger.disable("veros")  # The plugin's warnings still show.
from veros_ddmix.setups.ddmix_column.ddmix_column import DAY, ArcticColumnSetup  # noqa: E402

model = ArcticColumnSetup(override={"nz": 60, "dt_tracer": 60 * DAY, "dt_mom": 60 * DAY})
model.setup()
vs, settings = model.state.variables, model.state.settings
start, closure = vs.todict(), ddmix.DIFFUSIVE["flanagan2014"]


def record(x):
    """A year of temperature profiles, if kT is x[0] mm²/s × (1 − 1/R)^−x[1]."""
    with vs.unlock(), settings.unlock():
        vs.update(start)
        settings.ddmix_diffusive = closure.replace(k0=1e-6 * x[0], exponent=x[1])
    profiles = []
    for _ in range(6):
        model.step(model.state)
        profiles.append(vs.temp[2, 2, :, vs.tau])
    return jax.numpy.stack(profiles)


def misfit(x):
    return (((record(x) - observed) / noise) ** 2).mean()


truth, noise, path = np.array([2.6, 1.67]), 1e-4, [np.array([1.0, 1.0])]
observed = record(truth) + np.random.default_rng(0).normal(0, noise, (6, 60))
descent = jax.value_and_grad(lambda x: jax.numpy.log(misfit(x)))
fit = minimize(descent, path[0], jac=True, bounds=[(0.1, 10), (0, 4)], callback=path.append)
print(f"Found {fit.x.round(3)} for {truth} in {fit.nit} steps; misfit {np.exp(fit.fun):.2f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
initial, z = start["temp"][2, 2, :, 0], start["zt"]
left.plot(1e3 * (observed[-1] - initial), z, "k.", label="Record")
for x, label in ((path[0], "First guess"), (fit.x, "Fit")):
    left.plot(1e3 * (record(x)[-1] - initial), z, label=label)
left.set(xlabel="Warming in a year (mK)", ylabel="z (m)")
right.plot(*np.transpose(path), "C1.-", label="Descent")
right.plot(*truth, "k+", markersize=14, label="Truth")
right.set(xlabel="k0 (mm²/s)", ylabel="exponent")
left.legend()
right.legend()
figure.savefig("calibrate.png", dpi=100)
