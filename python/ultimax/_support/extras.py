"""Imports of the optional dependencies."""

import importlib


def require(module: str, extra: str) -> None:
    """Raise an ImportError that names the extra to install, if `module` is missing."""
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this needs {module}, which is not installed: it comes with the extra "
            f'ultimax[{extra}], so run  pip install ".[{extra}]"  in the source folder',
            name=module,
        ) from error
