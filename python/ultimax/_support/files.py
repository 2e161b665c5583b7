"""Writes files whole or not at all, and never over an input."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]


def as_path(path: FilePath) -> str:
    """Return a file's name, refusing the numbers that `open` would take as descriptors."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not {type(path).__name__}")
    if not (name := os.fsdecode(path)):
        raise ValueError("path must be a file name, but is empty")
    return os.path.expanduser(name)


@contextmanager
def write_whole(path: FilePath) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only when the block ends without an error.

    Pipes, devices and standard output cannot be replaced, and are written directly.
    """
    name = as_path(path)
    _check_writable(name)
    try:
        if is_standard_output(name):
            sys.stdout.flush()
            # Opening it again would truncate a file that the shell is appending to.
            with open(1, "wb", closefd=False) as file:
                yield file
        elif _is_stream(name):
            with open(name, "wb") as file:
                yield file
        else:
            with _replacing(Path(os.path.realpath(name))) as replacement:
                yield replacement
    except OSError as error:
        if error.errno is None:
            raise
        # The user knows nothing of the temporary file.
        raise OSError(error.errno, error.strerror, name) from None


def check_outputs(
    outputs: Mapping[str, FilePath | None], inputs: Mapping[str, FilePath | None]
) -> None:
    """Refuse outputs that cannot be written, or would overwrite an input or each other.

    The keys say what each file is, for the message. Call this before the work starts.
    """
    taken = {role: as_path(path) for role, path in inputs.items() if path is not None}
    for role, path in outputs.items():
        if path is None or _same_file(name := as_path(path), os.devnull):
            continue
        _check_writable(name)
        for other_role, other in taken.items():
            if _same_file(name, other):
                raise ValueError(f"{role} {name} would overwrite {other_role}: choose another name")
        taken[role] = name


def is_standard_output(path: FilePath) -> bool:
    """Whether writing to `path` would reach whoever reads standard output."""
    try:
        same = os.path.samestat(os.stat(path), os.fstat(1))
    except OSError:
        return False
    return same and not _same_file(path, os.devnull)


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    # Not tempfile's, whose permissions ignore the umask.
    temporary = target.with_name(f".ultimax-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _check_writable(name: str) -> None:
    if os.path.isdir(name) or not os.path.basename(name):
        raise IsADirectoryError(errno.EISDIR, "This is a folder, not a file name", name)
    if is_standard_output(name) or _is_stream(name):
        return
    target = Path(os.path.realpath(name))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "The folder for this file does not exist", name)
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(name, os.W_OK)):
        raise PermissionError(errno.EACCES, "This file or its folder is read-only", name)


def _is_stream(name: str) -> bool:
    return os.path.exists(name) and not os.path.isfile(name)


def _same_file(first: FilePath, second: FilePath) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        first, second = os.path.realpath(first), os.path.realpath(second)
        return os.path.normcase(first) == os.path.normcase(second)
