"""Draw closures.png: python docs/figures/closures.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import ddmix

figure, axes = plt.subplots(1, 3, figsize=(12, 4.2), sharey=True, layout="constrained")
R = 1 + np.geomspace(0.01, 30, 600)
for name, closure in ddmix.DIFFUSIVE.items():
    if name != "none":
        low, high = closure.fitted or (1, np.inf)
        for axis, k in zip(axes, ddmix.diffusivities(-1e-6, -1e-6 * R, name), strict=False):
            (line,) = axis.loglog(R, np.where((low <= R) & (high >= R), k, np.nan), label=name)
            axis.loglog(R, k, ":", color=line.get_color(), lw=1.2)
for axis, title in zip(axes, ("kT", "kS"), strict=False):
    axis.set(title=f"Diffusive convection: {title}", xlabel="R (dotted outside the fitted range)")
    axis.set_xticks([1, 2, 3, 5, 10, 25], ["1", "2", "3", "5", "10", "25"])
    axis.set_xticks([], minor=True)
axes[0].set(ylabel="diffusivity (m²/s)", ylim=(1e-8, 2e-3))
axes[0].legend(fontsize=8, ncols=2, loc="lower left")

r = np.linspace(1.001, 4, 400)
for name, colour in (("large1994", "C6"), ("merryfield1999", "C9")):
    kT, kS = ddmix.diffusivities(1e-6 * r, 1e-6, fingering=name)
    axes[2].plot(r, kS, colour, label=f"{name} kS")
    axes[2].plot(r, kT, colour, ls="--", label=f"{name} kT")
axes[2].set(title="Salt fingers", xlabel="r = 1/R")
axes[2].legend(fontsize=8)
for axis in axes:
    axis.grid(alpha=0.25)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
