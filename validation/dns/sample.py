"""What a run records of the flow at each sample."""

import numpy as np

from .grid import Grid

TAIL = 0.8  # modes beyond this fraction of the highest wavenumber, along any axis, are the tail

SERIES = {
    "wT": "advective heat flux, mean over the volume and the interval that ends at t",
    "wS": "advective salt flux, mean over the volume and the interval that ends at t",
    "grad_u_squared": "squared velocity gradient, mean over the volume and the interval",
    "grad_T_squared": "squared gradient of the T perturbation, mean over volume and interval",
    "grad_S_squared": "squared gradient of the S perturbation, mean over volume and interval",
    "shear_work": "rate of work of the oscillating force, mean over the volume and the interval",
    "eddy_grad_u_squared": "grad_u_squared without the horizontally averaged flow",
    "sink_energy": "rate at which the sink takes energy, mean over the volume and the interval",
    "sink_variance_T": "rate at which the sink takes half of variance_T, mean likewise",
    "sink_variance_S": "rate at which the sink takes half of variance_S, mean likewise",
    "time_step": "mean time step in the interval",
    "energy": "kinetic energy, volume mean",
    "variance_T": "square of the T perturbation, volume mean",
    "variance_S": "square of the S perturbation, volume mean",
    "uz_squared": "squared vertical shear of the horizontal velocity, volume mean",
    "mean_uz_squared": "squared vertical shear of the horizontally averaged flow, volume mean",
    "Tz_squared": "squared vertical gradient of the T perturbation, volume mean",
    "salt_tail": "share of the salt dissipation in the highest fifth of the wavenumbers",
    "interface_height": "height of the interface",
    "delta_T": "temperature step across the interface",
    "delta_S": "salinity step across the interface",
    "interface_flux_T": "diffusive heat flux across the central isotherms",
    "interface_flux_S": "diffusive salt flux across the central isohalines",
}
PROFILES = {
    "T": "total temperature, horizontal mean",
    "S": "total salinity, horizontal mean",
    "dTdz": "vertical gradient of the total temperature, horizontal mean",
    "dSdz": "vertical gradient of the total salinity, horizontal mean",
    "u": "velocity along x, horizontal mean",
    "wT": "advective heat flux, horizontal mean",
    "wS": "advective salt flux, horizontal mean",
    "grad_u_squared": "squared velocity gradient, horizontal mean",
    "grad_T_squared": "squared gradient of the T perturbation, horizontal mean",
    "grad_S_squared": "squared gradient of the S perturbation, horizontal mean",
}
FIELDS = {
    "u": "velocity along x",
    "v": "velocity along y",
    "w": "upward velocity",
    "T": "total temperature",
    "S": "total salinity",
}


def measure(grid: Grid, modes: np.ndarray) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """The instantaneous entries of the series, and the profiles."""
    case, levels = grid.case, grid.inside[2]
    series = _spectral_means(grid, modes)
    shears = [
        _level_mean(_derivative(grid, velocity, axis) ** 2)
        for velocity in modes[:-2]
        for axis in grid.axes
    ]
    profiles = {"u": _level_mean(grid.to_points(modes[0])), "grad_u_squared": np.sum(shears, 0)}
    w = grid.to_points(modes[-3])
    heat_gradient, salt_gradient = case.gradients
    # Salt comes first, because its sharper interface gives the height for both.
    for name, scalar, gradient, diffusivity in (
        ("S", modes[-1], salt_gradient, case.tau),
        ("T", modes[-2], heat_gradient, 1),
    ):
        values, slope = grid.to_points(scalar), _derivative(grid, scalar, 2)
        sideways = sum(_derivative(grid, scalar, axis) ** 2 for axis in grid.axes[:-1])
        profiles[f"w{name}"] = _level_mean(w * values)
        profiles[f"grad_{name}_squared"] = _level_mean(sideways + slope**2)
        values += _background(grid, gradient)
        slope -= gradient
        profiles[name], profiles[f"d{name}dz"] = _level_mean(values), _level_mean(slope)
        if case.has_interface:
            height = series.setdefault("interface_height", _height(grid, profiles["dSdz"]))
            middle, step = _step(grid, profiles[name], height, gradient)
            crossing = _flux_across(values, sideways + slope**2, middle, step, grid.mirrored)
            series[f"delta_{name}"] = step
            series[f"interface_flux_{name}"] = diffusivity * case.height * crossing
    return series, {name: profiles[name][levels].astype(case.precision) for name in PROFILES}


def fields(grid: Grid, modes: np.ndarray) -> dict[str, np.ndarray]:
    """The velocity and the total T and S at the points (x, y, z) of the real domain."""
    values = {name: grid.to_points(field) for name, field in zip(grid.names, modes, strict=True)}
    for name, gradient in zip("TS", grid.case.gradients, strict=True):
        values[name] += _background(grid, gradient)
    return {name: field[grid.inside] for name, field in values.items()}


def _background(grid: Grid, gradient: float) -> np.ndarray:
    return gradient * (grid.case.height / 2 - grid.coordinate(2))


def _level_mean(values: np.ndarray) -> np.ndarray:
    return values.mean(axis=(0, 1), dtype=float)


def _derivative(grid: Grid, modes: np.ndarray, axis: int) -> np.ndarray:
    return grid.to_points((1j * grid.k[axis]).astype(modes.dtype) * modes)


def _spectral_means(grid: Grid, modes: np.ndarray) -> dict[str, float]:
    power = np.square(modes.real, dtype=float) + np.square(modes.imag, dtype=float)
    kz_squared = grid.k[2] ** 2
    shear = kz_squared * power[:-3].sum(axis=0)
    salt_dissipation = grid.k_squared * power[-1]
    tail = sum(abs(k) > TAIL * k.max() for k in grid.k) > 0
    return {
        "energy": grid.mean(power[:-2].sum(axis=0)) / 2,
        "variance_T": grid.mean(power[-2]),
        "variance_S": grid.mean(power[-1]),
        "uz_squared": grid.mean(shear),
        "mean_uz_squared": float(shear[0, 0].sum()),
        "Tz_squared": grid.mean(kz_squared * power[-2]),
        "salt_tail": grid.mean(tail * salt_dissipation) / (grid.mean(salt_dissipation) or 1),
    }


def _height(grid: Grid, dSdz: np.ndarray) -> float:
    """The centre of the salt gradient, as a mean on a circle because the interface may drift."""
    H, levels = grid.case.height, grid.inside[2]
    phase = np.exp(2j * np.pi * grid.coordinate(2)[levels] / H)
    return float(np.angle(np.sum(dSdz[levels] ** 2 * phase)) / (2 * np.pi) % 1 * H)


def _step(grid: Grid, profile: np.ndarray, height: float, gradient: float) -> tuple[float, float]:
    """The value midway between the two layers, and their difference."""
    H, z = grid.case.height, grid.coordinate(2)
    if grid.mirrored:
        lower, upper = profile[z <= H / 4].mean(), profile[(z >= 3 * H / 4) & (z <= H)].mean()
        return float(lower + upper) / 2, float(lower - upper)
    perturbation = profile - _background(grid, gradient)
    upper = np.interp(height + H / 2, z, perturbation, period=H) - gradient * height
    return float(upper + gradient * H / 2), gradient * H


def _flux_across(
    values: np.ndarray, gradient_squared: np.ndarray, middle: float, step: float, closed: bool
) -> float:
    """The area integral of |∇c| over the surfaces of the middle half of the step, per volume.

    By the coarea formula, that is the mean of |∇c|² times a unit bump in c. It needs no
    interpolation, and allows for an interface that is tilted or folded.
    """
    if step <= 0:
        return np.nan
    offset = (values - middle) / step
    if not closed:
        offset -= np.round(offset)
    central = abs(offset) < 0.25
    bump = 4 * np.cos(2 * np.pi * offset[central]) ** 2 / step
    return float(np.sum(bump * gradient_squared[central], dtype=float) / values.size)
