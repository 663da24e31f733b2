"""Draw closures.png: python docs/figures/closures.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import ddmix

GRADIENT = 1e-6  # 1/m. Every named closure depends on the density ratio alone.

figure, axes = plt.subplots(1, 3, figsize=(12, 4.6), sharey=True, layout="constrained")
*diffusive_axes, finger_axis = axes

R = 1 + np.geomspace(0.01, 30, 600)
for name, closure in ddmix.DIFFUSIVE.items():
    if name != "none":
        low, high = closure.fitted or (1, np.inf)
        kT, kS = ddmix.diffusivities(-GRADIENT, -GRADIENT * R, name)
        for axis, k in zip(diffusive_axes, (kT, kS), strict=True):
            (line,) = axis.loglog(R, np.where((low <= R) & (high >= R), k, np.nan), label=name)
            axis.loglog(R, k, ":", color=line.get_color(), lw=1.2)
for axis, title in zip(diffusive_axes, ("kT, for heat", "kS, for salt"), strict=True):
    axis.set_title(f"Diffusive convection: {title}")
    axis.set_xlabel("density ratio R (dotted outside the fitted range)")
    axis.set_xticks([1, 2, 3, 5, 10, 25], ["1", "2", "3", "5", "10", "25"])
    axis.set_xticks([], minor=True)
axes[0].set(ylabel="diffusivity (m²/s)", ylim=(1e-8, 2e-3))
axes[0].legend(fontsize=8, ncols=2, loc="lower left")

r = np.linspace(1.001, 6, 600)
names = [name for name in ddmix.FINGERING if name != "none"]
for name, colour in zip(names, ("black", "darkgoldenrod", "teal", "crimson"), strict=True):
    kT, kS = ddmix.diffusivities(GRADIENT * r, GRADIENT, fingering=name)
    finger_axis.plot(r, kS, color=colour, label=name)
    finger_axis.plot(r, kT, color=colour, ls="--", lw=1.2)
finger_axis.set(title="Salt fingers: kS (solid) and kT (dashed)", xlabel="density ratio r = 1/R")
finger_axis.legend(fontsize=8)

for axis in axes:
    axis.grid(alpha=0.25)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
