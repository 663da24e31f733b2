import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("ddmix", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("ddmix")
# On arrays this small, JAX's time is all compiling.
os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")


@pytest.fixture(scope="session")
def shared_data():
    """A folder of real instrument files, which are not ours to ship."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("DDMIX_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("set DDMIX_TEST_DATA to a folder of real instrument files")
    return folder
