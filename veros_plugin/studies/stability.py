"""``python -m veros_ddmix.stability``: do the fluxes converge, and what do the guards change?

A 600 m column with constant α and β takes the two steps that it would in Veros without TKE:
convection, and then the plugin's. The tables and the figure are those of docs/veros-stability.md.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from matplotlib.figure import Figure

from ddmix import DIFFUSIVE, FINGERING, Scheme, column
from ddmix.column.seawater import alpha_beta
from ddmix.console import plain_messages
from ddmix.constants import DENSITY, HEAT_CAPACITY
from ddmix.kernels import Array
from ddmix.offline.writers.atomic import atomic_output, check_output

from ..mixing import Levels, Water, guarded_diffusivities, mix_columns, within_outer_scale
from ..settings import Guard
from . import runner
from .runner import DAY

DEPTH = 600.0  # m
ALPHA, BETA = 6e-5, 7.8e-4  # 1/K and kg/g, as in cold seawater
CONVECTION = 1.0  # m²/s. This is Veros's kappaH where N² < 0.
SPACINGS = (0.5, 2.0, 10.0, 50.0)  # m
THERMOCLINE_SCALE = 80.0  # m
THERMOCLINE_HALF_STEP = 1.3  # K
RIPPLES = (1.7, 4.3, 11.0, 29.0, 71.0)  # Wavelengths in m, none a multiple of a spacing.
RIPPLE_SIZE = 0.01  # As a share of the gradient.
INTERFACE_SCALE = 50.0  # m, of the interface on which fingers overturn.
DRAWN = ("flanagan2014", "kelley1990", "large1994", "radko2012 (fingers)")
GUARDS = {
    "fluxes": Guard("fluxes"),
    "density_ratio": Guard("density_ratio"),
    "none": Guard(scale=0),
}


class Profile(NamedTuple):
    """A column on even levels, deepest first."""

    z: Array  #: m
    temp: Array  #: °C
    salt: Array  #: g/kg


class Outcome(NamedTuple):
    """A run of the column. Its upward fluxes are means over the column and the run."""

    z: Array
    temp: Array  #: At the start and after each step, as (times, levels).
    salt: Array
    heat_flux: float  #: The plugin's, in W/m².
    salt_flux: float  #: The plugin's, in kg/(m² s).
    total_heat_flux: float  #: With that of Veros's convection.
    total_salt_flux: float
    overturns_after: float  #: The days until any water is unstable, or infinity.


def schemes() -> dict[str, Scheme]:
    """Return every named closure, each alone."""
    diffusive = {name: Scheme(name) for name in DIFFUSIVE if name != "none"}
    fingers = {f"{name} (fingers)": Scheme("none", name) for name in FINGERING if name != "none"}
    return diffusive | fingers


def rippled_thermocline(spacing: float, fingers: bool) -> Profile:
    """A thermocline whose density ratio is 1.5 in the middle, and grows towards both ends.

    Its ripples give any instability something to grow from. The values are means over the cells,
    so that every grid holds the same heat and salt.
    """
    z = _heights(spacing)
    within_cell = spacing * np.linspace(-0.495, 0.495, 100)
    below_middle = -(z[:, None] + within_cell + DEPTH / 2)
    ripples = sum(
        RIPPLE_SIZE * length / (2 * np.pi) * np.sin(2 * np.pi * below_middle / length + length)
        for length in RIPPLES
    )
    x, rippled_x = below_middle / THERMOCLINE_SCALE, (below_middle + ripples) / THERMOCLINE_SCALE
    # As temperatures: the component that drives the convection, and the one that holds it back.
    driving = THERMOCLINE_HALF_STEP * np.tanh(rippled_x).mean(axis=1)
    opposing = THERMOCLINE_HALF_STEP * (1.2 * np.tanh(x) + 0.3 * x).mean(axis=1)
    temp, salt = (-opposing, -driving) if fingers else (driving, opposing)
    return Profile(z, temp, 34.5 + ALPHA / BETA * salt)


def finger_interface(spacing: float, r: float) -> Profile:
    """A smooth step of 2 K between two mixed layers, with the same density ratio r throughout."""
    z = _heights(spacing)
    temp = np.tanh((z + DEPTH / 2) / INTERFACE_SCALE)
    return Profile(z, temp, 34.5 + ALPHA / BETA * temp / r)


def run(
    scheme: Scheme,
    start: Profile,
    guard: Guard = GUARDS["fluxes"],
    *,
    dt: float = DAY,
    days: int = 360,
    convection: float = CONVECTION,
) -> Outcome:
    """Step a column for some days, by steps of ``dt`` seconds.

    ``convection`` is the diffusivity of unstable water, in m²/s.
    """
    levels = _levels(start.z)
    alpha, beta = np.full((1, start.z.size - 1), ALPHA), np.full((1, start.z.size - 1), BETA)
    spanned = within_outer_scale(levels, scheme.window)
    temps, salts, heat_fluxes, salt_fluxes = [start.temp], [start.salt], [], []
    for _ in range(round(days * DAY / dt)):
        kappaH = convection * _is_unstable(temps[-1], salts[-1])
        temp = column.diffuse([temps[-1]], kappaH, levels.dzt, levels.dzw, dt)
        salt = column.diffuse([salts[-1]], kappaH, levels.dzt, levels.dzw, dt)
        water, convecting = Water(temp, salt, alpha, beta), spanned & _is_unstable(temp, salt)
        new = mix_columns(
            scheme, guard, levels, water, dt=dt, density=DENSITY, convecting=convecting
        )
        temps.append(new.temp[0])
        salts.append(new.salt[0])
        heat_fluxes.append(new.results["ddmix_heat_flux"].mean())
        salt_fluxes.append(new.results["ddmix_salt_flux"].mean())

    def lifted(history: list[Array]) -> float:
        """The mean upward flux of a tracer, from the rise of its centre of mass."""
        return DENSITY * ((history[-1] - history[0]) * start.z).mean() / (days * DAY)

    unstable = _is_unstable(np.array(temps), np.array(salts)).any(axis=1)
    return Outcome(
        z=start.z,
        temp=np.array(temps),
        salt=np.array(salts),
        heat_flux=float(np.mean(heat_fluxes)),
        salt_flux=float(np.mean(salt_fluxes)),
        total_heat_flux=HEAT_CAPACITY * lifted(temps),
        total_salt_flux=1e-3 * lifted(salts),
        overturns_after=unstable.argmax() * dt / DAY if unstable.any() else np.inf,
    )


def smooth_gradients() -> dict[str, tuple[Array, Array]]:
    """α ∂T/∂z and β ∂S/∂z of some smooth columns on 5 m levels, by their descriptions."""
    from ..setups.ddmix_column.ddmix_column import salinity, temperature

    z = _heights(5.0)
    depth = -(z[1:] + z[:-1]) / 2
    alpha, beta = alpha_beta(np.asarray(salinity(depth)), np.asarray(temperature(depth)), depth)
    dTdz, dSdz = np.diff(temperature(-z)) / 5.0, np.diff(salinity(-z)) / 5.0
    cosh = np.cosh((depth - DEPTH / 2) / THERMOCLINE_SCALE)
    a, R = -1e-6 / cosh**2, 0.74 + 0.3 * cosh**2
    even, rising_R = np.full(depth.size, -1e-6), np.linspace(1.04, 13, depth.size)
    return {
        "`ddmix_column`": (alpha * dTdz, beta * dSdz),
        "A thermocline, with R = 1.04 in its middle": (a, a * R),
        "R rising evenly from 1.04 to 13": (even, even * rising_R),
        "Fingers, with r = 1.04 in the middle": (-a * R, -a),
    }


def bias(scheme: Scheme, guard: Guard, a: Array, b: Array) -> tuple[float, float]:
    """The least and the greatest ratio of the guarded kT or kS to the closure's, on 5 m levels."""
    alpha = np.full(a.size, ALPHA)
    own = np.array(scheme.diffusivities(a, b, alpha))
    guarded = np.array(guarded_diffusivities(scheme, guard, _levels(_heights(5.0)), a, b, alpha))
    ratio = guarded[own > 0] / own[own > 0]
    return ratio.min(), ratio.max()


def _heights(spacing: float) -> Array:
    return np.arange(spacing / 2, DEPTH, spacing) - DEPTH


def _levels(z: Array) -> Levels:
    return Levels(z, np.full(z.size, z[1] - z[0]), np.diff(z))


def _is_unstable(temp: Array, salt: Array) -> Array:
    return np.diff(ALPHA * temp - BETA * salt) < 0


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def flux_tables(outcomes: dict[tuple[str, str, float], Outcome]) -> Iterator[str]:
    """The tables of heat and of salt, from runs by their closure, guard and spacing."""
    finest = SPACINGS[0]
    header = ["Closure", *(f"{spacing:g} m" for spacing in SPACINGS)]
    header += ["`density_ratio`", "No guard", "The plugin's part"]
    for flux, unit, form in (("heat_flux", 1.0, ".4f"), ("salt_flux", 1e-9, ".2f")):
        rows = []
        for name in schemes():
            runs = [outcomes[name, "fluxes", spacing] for spacing in SPACINGS]
            runs += [outcomes[name, guard, finest] for guard in ("density_ratio", "none")]
            values = [*(getattr(run, f"total_{flux}") for run in runs), getattr(runs[-1], flux)]
            rows.append([name, *(f"{value / unit:{form}}".replace("-", "−") for value in values)])
        yield _table(header, rows)


def bias_table() -> str:
    """The table of what each guard does to the preset ``recommended`` in smooth water."""
    scheme, guards = Scheme.preset("recommended"), ("fluxes", "density_ratio")
    rows = [
        [name, *("{:.2f} to {:.2f}".format(*bias(scheme, GUARDS[x], a, b)) for x in guards)]
        for name, (a, b) in smooth_gradients().items()
    ]
    return _table(["Profile", *(f"`{guard}`" for guard in guards)], rows)


def overturning_table() -> str:
    """The table of the downward heat flux across a finger interface, in all and by the plugin."""
    grids = {"10 m, 1 day": (10.0, DAY), "10 m, 6 hours": (10.0, DAY / 4), "2 m, 1 day": (2.0, DAY)}
    rows = []
    for r in (1.04, 1.2, 1.5, 2.0):
        runs = [run(Scheme(), finger_interface(dz, r), dt=dt) for dz, dt in grids.values()]
        days = " / ".join(f"{x.overturns_after:.0f}".replace("inf", "never") for x in runs)
        fluxes = (f"{-x.total_heat_flux:.2f} ({-x.heat_flux:.2f})" for x in runs)
        rows.append([f"{r:g}", days, *fluxes])
    return _table(["r", "Days until it overturns", *grids], rows)


def draw(outcomes: dict[tuple[str, str, float], Outcome]) -> Figure:
    """Draw the final temperature gradient of four closures, with no guard and with each."""
    figure = Figure(figsize=(11, 8), layout="constrained")
    axes = figure.subplots(len(GUARDS), len(DRAWN), sharex=True, sharey=True)
    for row, guard in zip(axes, ("none", "fluxes", "density_ratio"), strict=True):
        row[0].set_ylabel(f"Guard: {guard}\nDepth (m)")
        for ax, name in zip(row, DRAWN, strict=True):
            for spacing in SPACINGS:
                outcome = outcomes[name, guard, spacing]
                gradient = 1e3 * abs(np.diff(outcome.temp[-1])) / spacing
                ax.plot(gradient, -outcome.z[1:] + spacing / 2, lw=1, label=f"{spacing:g} m")
            ax.set(title=name, xlim=(-2, 45), ylim=(DEPTH, 0))
    axes[0, 0].legend(title="Spacing")
    figure.supxlabel("|∂T/∂z| after a year of daily steps (mK/m)", fontsize="medium")
    return figure


@click.command()
@click.option("-o", "--output", type=Path, default="stability.png", show_default=True)
@click.option("--overwrite", is_flag=True, help="Replace the figure if it exists.")
def command(output: Path, overwrite: bool) -> None:
    """Print each closure's fluxes at each spacing and each guard's bias, and draw the columns."""
    with plain_messages():
        check_output(output, overwrite=overwrite)  # The study reads no file.
        runner.configure()
        outcomes = {
            (name, guard, spacing): run(
                scheme, rippled_thermocline(spacing, scheme.diffusive == "none"), GUARDS[guard]
            )
            for name, scheme in schemes().items()
            for guard in GUARDS
            for spacing in (SPACINGS if guard == "fluxes" or name in DRAWN else SPACINGS[:1])
        }
        heat, salt = flux_tables(outcomes)
        click.echo(f"Upward heat flux, W/m²\n{heat}\n\nUpward salt flux, 1e-9 kg/(m² s)\n{salt}\n")
        click.echo(f"Guarded diffusivities over the closure's own\n{bias_table()}\n")
        click.echo(f"Downward heat flux in W/m², in all (by the plugin)\n{overturning_table()}")
        with atomic_output(output, overwrite=overwrite) as partial:
            draw(outcomes).savefig(partial, dpi=100)
