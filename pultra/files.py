"""Reads and writes the files that users name."""

import os
from pathlib import Path

from plant_model.errors import InputError


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}", str(folder)) from None


def require_writable(path: Path) -> None:
    """Refuse an output path before the work that it is to hold, not after."""
    if path.is_dir():
        raise InputError("is a folder; name a file", place=str(path))
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist", place=str(path))
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError("cannot be written: permission denied", place=str(path))


def write_file(path: Path, content: str | bytes) -> None:
    """Replace a file whole, so that an interruption or a full disk leaves the old one."""
    data = content.encode() if isinstance(content, str) else content
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):  # such as /dev/stdout
            path.write_bytes(data)
        else:
            draft.write_bytes(data)
            draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"cannot be written: {error.strerror}", place=str(path)) from None
