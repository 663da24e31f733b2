import pandas as pd
import pytest

from ddmix import offline

FINGERS = {"delta_T": -0.1, "delta_S": -0.022, "CT": 14, "SA": 38.9}


@pytest.fixture
def casts_csv(synthetic_staircase, tmp_path):
    """A diffusive staircase, one of fingers, and a cast with none."""
    shapes = {"=SUM(A1)": {}, "$fingers_{$": FINGERS, "smooth": {"interface": 30}}
    tables = [
        synthetic_staircase(**shape)[0].to_dataframe().assign(station=name)
        for name, shape in shapes.items()
    ]
    pd.concat(tables).to_csv(tmp_path / "casts.csv")
    return tmp_path / "casts.csv"


@pytest.fixture
def cruise(synthetic_staircase):
    """Six casts with 4, 5, ... steps. The third is too coarse, and the fifth has fingers."""
    shapes = [{"steps": 4 + i, "H": 3 + i / 4} for i in range(6)]
    shapes[2]["spacing"] = 6
    shapes[4] |= FINGERS
    tables = [
        synthetic_staircase(**shape)[0]
        .to_dataframe()
        .assign(station=f"s{i}", lat=70.0 + i, time=f"2020-01-0{i + 1}T{i:02}:00")
        for i, shape in enumerate(shapes)
    ]
    return pd.concat(tables).reset_index()


@pytest.fixture
def casts(cruise, tmp_path):
    cruise.to_csv(tmp_path / "cruise.csv", index=False)
    return offline.open_hydrography(tmp_path / "cruise.csv")
