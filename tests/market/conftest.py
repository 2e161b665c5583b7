import pandas as pd
import pytest


@pytest.fixture(autouse=True, scope="module")
def _after_every_deadline():
    """No result may depend on the day on which the tests are run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ultimax.market._audit.price.current_date", lambda: pd.Timestamp("2261"))
        yield
