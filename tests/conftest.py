import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    # Workers share the cores, so one's idle threads must not spin while another has work.
    if config.getoption("numprocesses", None):
        os.environ.setdefault("OMP_WAIT_POLICY", "passive")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="module")
def early_clock():
    """Today is before any test's prices, so that no deadline has passed."""
    import pandas as pd

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ultimax.market._audit.price.current_date", lambda: pd.Timestamp(1900, 1, 1))
        yield
