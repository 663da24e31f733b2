import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from ddmix import offline
from ddmix.cli import main


@pytest.fixture
def run():
    """Run the ``ddmix`` command. An exception that would print a traceback fails the test."""
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def read_text(tmp_path):
    """Save text or bytes as a file, and read it."""

    def read(content, filename="cast.csv", **overrides):
        path = tmp_path / filename
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return offline.open_hydrography(path, **overrides)

    return read


@pytest.fixture
def synthetic_staircase():
    """Make a cast with steps of known size, and return it with the depths of its interfaces."""

    def make(
        *, spacing=0.25, H=3.0, interface=0.1, delta_T=0.04, delta_S=0.012, noise=0.0, steps=20,
        uneven=0.0, CT=-0.5, SA=34.5, seed=0,
    ):  # fmt: skip
        random = np.random.default_rng(seed)
        edges = 200 + np.cumsum(H * random.uniform(1 - uneven, 1 + uneven, steps + 1))
        depth = np.arange(200 + spacing / 2, edges[-1], spacing)
        climbed = (0.5 + 0.5 * np.tanh((depth[:, None] - edges[:-1]) / (interface / 2))).sum(axis=1)
        wiggle = noise * random.normal(size=(2, depth.size))
        cast = xr.Dataset(
            {
                "CT": ("depth", CT + delta_T * climbed + wiggle[0]),
                "SA": ("depth", SA + delta_S * climbed + wiggle[1] / 2),
            },
            {"depth": depth, "lat": 75.0, "lon": -140.0},
        )
        return cast, edges[:-1]

    return make
