"""What the figures of profiles and of staircases share."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from ddmix.errors import InputError

MAX_IN_BACKGROUND = 200


def choose(result: xr.Dataset, profile: int | None, merit: ArrayLike) -> int:
    """The profile that the user asked for, or else the one with most to show."""
    count = result.sizes["profile"]
    if profile is None:
        return int(np.argmax(merit))
    if not 0 <= profile < count:
        raise InputError(f"There is no profile {profile}. Set --profile from 0 to {count - 1}.")
    return profile


def title(result: xr.Dataset, index: int) -> str:
    """A profile's name, position and date."""
    cast = result.isel(profile=index)
    name = "".join(filter(str.isprintable, str(cast["name"].values)))[:60].replace("$", r"\$")
    parts = [f"cast {name}" if name.isdigit() else name]
    latitude, longitude = float(cast["latitude"]), (float(cast["longitude"]) + 180) % 360 - 180
    if np.isfinite(latitude + longitude):
        north, east = "NS"[latitude < 0], "EW"[longitude < 0]
        parts.append(f"{abs(latitude):.2f}°{north} {abs(longitude):.2f}°{east}")
    if "time" in cast and cast["time"].dtype.kind == "M" and cast["time"].notnull():
        parts.append(str(cast["time"].values)[:10])
    count = result.sizes["profile"]
    return ", ".join(parts) + (f" (--profile {index}, of {count} profiles)" if count > 1 else "")


def draw_among_others(ax: Axes, values: xr.DataArray, depth: xr.DataArray, index: int) -> None:
    """One profile in black, over the others in grey."""
    x, y = values.values, depth.values
    if len(x) > 1:
        some = slice(None, None, -(-len(x) // MAX_IN_BACKGROUND))
        lines = list(np.stack([x[some], y[some]], axis=-1))
        ax.add_collection(LineCollection(lines, colors="0.78", linewidths=0.5, rasterized=True))
    ax.plot(x[index], y[index], color="black", lw=1)
    ax.autoscale_view()
    plain_ticks(ax)


def plain_ticks(ax: Axes) -> None:
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", nbins=4)


def say(ax: Axes, text: str) -> None:
    """Explain why a panel is empty."""
    ax.text(0.5, 0.5, text, ha="center", va="center", color="0.35", transform=ax.transAxes)
