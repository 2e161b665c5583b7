"""Imports of the optional dependencies."""

import importlib

# As in pyproject.toml. Naming them gives a command that works however ultimax was installed.
PACKAGES = {
    "plot": "matplotlib",
    "market": "pandas python-calamine joblib tqdm scipy exchange_calendars pyarrow",
}
PACKAGES["app"] = f"{PACKAGES['plot']} {PACKAGES['market']} streamlit starlette uvicorn"


def require(module: str, extra: str) -> None:
    """Raise an ImportError that names the packages to install, if `module` is missing."""
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this needs {module}, which is not installed: it comes with the extra "
            f"ultimax[{extra}], so run  pip install {PACKAGES[extra]}",
            name=module,
        ) from error
