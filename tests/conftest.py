import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from running import need

settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """Tests run in parallel processes, which threaded linear algebra would only slow down."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings (see docs/development.md)."""
    folder = os.environ.get("EEGFUSE_TEST_DATA")
    need(folder and Path(folder).is_dir(), "EEGFUSE_TEST_DATA does not name the real recordings")
    return Path(folder).resolve()
