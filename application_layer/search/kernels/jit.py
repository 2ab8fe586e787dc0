"""How kernels are compiled, and where the result is kept."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from plant_model import timing
from plant_model.objectives import TOLERANCE_HOURS

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel allocates, so `_nrt` can turn off reference counting, which would cost more than the work.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, **options)(function))


def expanded(function: Function) -> Function:
    """Paste a function into the kernels that call it. Only such a one can return a slice of an array."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def also_compiled(function: Function, inline: bool = True) -> Function:
    """Let kernels call a plain function from outside this folder. It stays a plain function for Python."""
    register_jitable(forceinline=inline, **_OPTIONS)(function)
    return function


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is kept on disk if possible."""
    folder = _cache_folder(Path(function.__code__.co_filename))
    usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
    try:
        return cast(Function, numba.njit(nogil=True, cache=bool(folder), **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so on standard error if a kernel called inside has to be compiled."""
    with event.install_listener("numba:compile", _Announcement()):
        yield


class _Announcement(event.Listener):
    said = False

    def on_start(self, event: event.Event) -> None:
        if not self.said:
            self.said = True
            again = (
                "It is kept for next time"
                if _cache_folder()
                else "Set XDG_CACHE_HOME to a writable folder to keep it"
            )
            print(f"Compiling the search for this machine, in under a minute. {again}.", file=sys.stderr)

    def on_end(self, event: event.Event) -> None:
        pass


def _cache_folder(*own_files: Path) -> str:
    """A folder named after every kernel's source, since numba misses an edit to a callee in another file."""
    paths = dict.fromkeys([*sorted(Path(__file__).parent.glob("*.py")), Path(timing.__file__), *own_files])
    sources = b"".join(path.read_bytes() for path in paths) + repr(TOLERANCE_HOURS).encode()
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}"
    for base in (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), "~/.cache"):
        try:
            if base:
                folder = Path(base).expanduser() / "pultra" / name
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return str(folder)
        except (OSError, RuntimeError):  # read-only, or a user with no home
            continue
    return ""
