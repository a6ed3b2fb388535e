"""A run's random streams, which must be independent of each other and of the simulator's own.

A simulator may well draw noise from `default_rng(0)`. Points drawn from that same stream would be
tied to the noise, and a bound from them could be false. So these streams are salted.
"""

from enum import IntEnum

import numpy as np

_SALT = int.from_bytes(b"sbtg", "big")


class Purpose(IntEnum):
    """Stored runs repeat only as long as these numbers stay."""

    SEARCH = 1
    CERTIFICATION = 2
    SIMULATOR = 3
    PARTITION = 4


def stream(seed: int, purpose: Purpose, start: int = 0) -> np.random.Generator:
    """`start` is the evaluation after which the run started afresh, if it did."""
    return np.random.default_rng([_SALT, purpose, start, seed])


def simulator_seed(seed: int, number: int) -> int:
    """The seed of one evaluation. It has 31 bits, which any language can take."""
    [bits] = np.random.SeedSequence([_SALT, Purpose.SIMULATOR, number, seed]).generate_state(1)
    return int(bits >> 1)
