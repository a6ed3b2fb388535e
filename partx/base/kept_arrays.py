"""Arrays that never change but are slow to make, kept on disk beside the compiled kernels."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from partx.base.arrays import Floats


def kept_array(name: str, make: Callable[[], Floats]) -> Floats:
    """What `make` gives. `name` must hold all that this depends on."""
    from partx.base.dispatch import cache_folder  # which loads Numba

    folder = cache_folder()
    if folder is None:
        return make()
    file = Path(folder, f"{name}.npy")
    with contextlib.suppress(OSError, ValueError, EOFError):  # absent, or cut short
        return np.asarray(np.load(file))
    array = make()
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as drafts:
        # Another process may be reading it, so it is replaced whole.
        draft = Path(drafts, file.name)
        np.save(draft, array)
        os.replace(draft, file)
    return array
