"""The random stream of certification."""

import numpy as np

# Arbitrary, and long enough that no user's own seed, or any stream spawned from it, will match.
_SALT = 0x9F3C_52A1_7D48_E6B0_1B85_C47E_03DA_69F2


def certification_stream(rng: np.random.Generator) -> np.random.Generator:
    """A new stream that follows from `rng`'s seed, but shares no numbers with any ordinary one.

    A simulator whose noise came from the same seed could otherwise mirror the draws.
    """
    [child] = rng.spawn(1)
    return np.random.default_rng([_SALT, *child.integers(2**63, size=4).tolist()])
