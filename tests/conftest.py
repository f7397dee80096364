import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of reference cases and data, which is not part of the project."""
    folder = os.environ.get("COLLOC_REFERENCE")
    if not folder:
        pytest.skip("COLLOC_REFERENCE is not set")
    return Path(folder)
