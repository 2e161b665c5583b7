"""Progress bars, on standard error."""

import sys
from typing import Any

from ultimax._support.extras import require


def progress_bar(total: int, unit: str, progress: bool | None) -> Any:
    """Return a tqdm bar. With `progress` None, it shows only on a terminal."""
    require("tqdm", "market")
    from tqdm import tqdm

    if progress is None:
        progress = sys.stderr is not None and sys.stderr.isatty()
    return tqdm(total=total, unit=unit, disable=not progress, leave=False)
