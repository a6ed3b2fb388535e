"""Arrays that never change but are slow to make, kept on disk as the compiled kernels are."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from partx.base.arrays import Floats


def kept_array(name: str, make: Callable[[], Floats]) -> Floats:
    """What `make` gives. `name` must hold all that this depends on."""
    files = [Path(folder, f"{name}.npy") for folder in _folders()]
    for file in files:
        with contextlib.suppress(OSError, ValueError, EOFError):  # absent, or cut short
            return np.asarray(np.load(file))
    array = make()
    for file in files:
        with contextlib.suppress(OSError):
            _save_whole(array, file)
            break
    return array


def _folders() -> list[str | Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [chosen]
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [Path(__file__).with_name("__pycache__"), Path(users, "sbtg")]


def _save_whole(array: Floats, file: Path) -> None:
    """Another process may be reading the file."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=file.parent) as drafts:
        draft = Path(drafts, file.name)
        np.save(draft, array)
        os.replace(draft, file)
