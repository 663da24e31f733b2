"""The climatologies that come with ddmix. README.md in this folder credits them."""

from pathlib import Path


def levitus_path() -> Path:
    """Return the Levitus (1982) annual 1° climatology: in-situ TEMP and practical SALT."""
    return Path(__file__).with_name("levitus.nc")


def coads_path() -> Path:
    """Return the COADS monthly 2° winds: UWND, VWND and WSPD in m/s, with TIME as 1 to 12."""
    return Path(__file__).with_name("coads_winds.nc")
