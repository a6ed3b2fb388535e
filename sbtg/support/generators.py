"""The random generators that a user's code keeps for itself.

A copy of one gives the same numbers as the original. So workers that each got a copy, or made one
from the same seed, would all replay the same noise, and their draws would not be independent.
"""

import contextlib
import inspect
import pickle
import random
from collections.abc import Iterable
from typing import Any

import numpy as np

Generator = np.random.BitGenerator | np.random.RandomState | random.Random

# A seed that a person chose is far smaller than one from the operating system.
_LEAST_ENTROPY = 2**96


def shared_generator(index: int) -> Generator:
    """The one behind the functions of `random` (0) or of `numpy.random` (1)."""
    function: Any = (random.gauss, np.random.normal)[index]
    generator: Generator = function.__self__
    return generator


def shared_generators() -> list[Generator]:
    return [shared_generator(0), shared_generator(1)]


def generator_in(thing: Any) -> Generator | None:
    """The generator that the thing is, or whose method it is."""
    if inspect.isroutine(thing):
        thing = getattr(thing, "__self__", None)
    if isinstance(thing, np.random.Generator):
        thing = thing.bit_generator
    keeps_state = isinstance(thing, Generator) and not isinstance(thing, random.SystemRandom)
    return thing if keeps_state else None


def is_unseeded(generator: Generator) -> bool:
    """Whether it is known to have been made without a seed."""
    entropy = getattr(getattr(generator, "seed_seq", None), "entropy", None)
    return isinstance(entropy, int) and entropy > _LEAST_ENTROPY


def reseed(generators: Iterable[Generator]) -> None:
    """Give each a new state, from the operating system."""
    for generator in generators:
        with contextlib.suppress(TypeError):  # a kind that cannot be made without arguments
            if isinstance(generator, np.random.BitGenerator):
                generator.state = type(generator)().state
            else:
                generator.seed()


class NoiseWatch:
    """Reseeds the generators that a simulation is seen to draw from.

    The others may hold a seed that defines the system, so they stay as they are.
    """

    def __init__(self, generators: Iterable[Generator]) -> None:
        self._states = [(generator, pickle.dumps(_state(generator))) for generator in generators]

    def reseed_used(self) -> None:
        reseed(each for each, state in self._states if pickle.dumps(_state(each)) != state)


def _state(generator: Generator) -> Any:
    if isinstance(generator, np.random.BitGenerator):
        return generator.state
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state(legacy=False)
