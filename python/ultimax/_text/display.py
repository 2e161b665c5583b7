"""How a result shows itself in a notebook."""

from dataclasses import fields
from typing import Any


class Displayed:
    """A result that a notebook shows as its summary. One that has none lists its fields."""

    __slots__ = ()

    def _displayed(self: Any) -> str:
        if hasattr(self, "summary"):
            return str(self.summary())
        rows = (
            f"{field.name}: {getattr(self, field.name)}" for field in fields(self) if field.repr
        )
        return "\n  ".join([type(self).__name__, *rows])

    def _repr_html_(self) -> str:
        import html  # Its table of entities would slow `import ultimax`.

        # Names and headings come from files, and must stay text.
        return f"<pre>{html.escape(self._displayed(), quote=False)}</pre>"
