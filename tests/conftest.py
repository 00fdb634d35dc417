import os
from pathlib import Path

import numba  # noqa: F401 - so that a command in this process neither interprets nor announces compiling
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

os.environ["D2C_OFFLINE"] = "1"  # Tests never download; one starts a server of its own.
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Tests run side by side.
os.environ["OMP_NUM_THREADS"] = "1"  # Otherwise the threads of scikit-learn's k-means wait for a busy core.
threadpool_limits(1)
os.environ.setdefault("MPLBACKEND", "agg")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_file():
    """Find a third-party file in D2C_DATA. Without it a test skips, or fails where data is required."""

    def find(name):
        path = Path(os.environ.get("D2C_DATA", ""), name)
        if "D2C_DATA" not in os.environ or not path.exists():
            missing = pytest.fail if os.environ.get("D2C_REQUIRE_ALL") else pytest.skip
            missing(f"needs the real file {name}: set D2C_DATA to the folder that holds it")
        return path

    return find
