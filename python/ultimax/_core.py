"""Found only where the extension of this name is not. It also shows import-linter the name."""

raise ImportError(
    "the compiled core of ultimax is missing: run  pip install .  in the source folder"
)
