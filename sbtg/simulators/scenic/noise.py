"""The global generators of Python and NumPy, from which Scenic draws."""

import contextlib
import random
from collections.abc import Iterator
from typing import Any

import numpy as np


@contextlib.contextmanager
def borrowed_generators() -> Iterator[None]:
    """The user's own draws go on afterwards as if nothing had been drawn."""
    python, numpy = random.getstate(), np.random.get_state(legacy=False)
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


class Seeding:
    """Seeds both generators. Each purpose has a stream of its own."""

    def __init__(self, purpose: str, seed: int | None) -> None:
        random.seed(f"{purpose} {seed}")
        np.random.seed([random.getrandbits(32) for _ in range(4)])
        self._start = _states()

    def was_used(self) -> bool:
        return bool(_states() != self._start)


def _states() -> Any:
    state: Any = np.random.get_state(legacy=False)["state"]
    return random.getstate(), [np.asarray(part).tobytes() for part in state.values()]
