import pytest


@pytest.fixture
def two_funds(tmp_path):
    """A file of which the reader must ask which column to take. One heading is a Markdown image."""
    from ultimax import market

    closes = market.example_prices()["close"].iloc[-1100:]
    table = (closes[::-1] * 3).set_axis(closes.index).round(2).to_frame("![x](/leak.png) <b>A</b>")
    table["Beta fund"] = closes
    # Over a megabyte in all, from which size a server would put an upload on disk.
    table["Notes"] = "word " * 200
    table.to_csv(path := tmp_path / "my _funds_.csv")
    return path
