"""A run's random streams, which must be independent of each other and of the simulator's own.

A simulator may well draw noise from `default_rng(0)`. Points drawn from that same stream would be
tied to the noise, and a bound from them could be false. So these streams are *salted*: their seeds
also hold a constant of ours.
"""

import zlib
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from sbtg.evaluation.description import Description

_SALT = int.from_bytes(b"sbtg", "big")
# A mined limit is fitted to its run's points and noise, so the run that tests it must get others.
_MINING = 2**64


class Purpose(IntEnum):
    """Stored runs repeat only as long as these numbers stay."""

    SEARCH = 1
    CERTIFICATION = 2
    SIMULATOR = 3
    SIMULATOR_OF_DRAW = 4
    NUDGES = 5
    ENVELOPE = 6


@dataclass(frozen=True)
class Streams:
    """`start` is the evaluation after which the run started afresh, if it did."""

    description: Description
    seed: int
    start: int = 0

    @classmethod
    def of_run(cls, description: Description, run: int, start: int) -> "Streams":
        return cls(description, description.seed + run + _MINING * description.mining, start)

    def for_search(self) -> np.random.Generator:
        if self.description.salted or self.start:
            return self._salted(Purpose.SEARCH)
        return np.random.default_rng(self.seed)

    def for_draws(self, purpose: Purpose) -> np.random.Generator:
        """A stream that also depends on the cases of `start_from` and `learn_from`.

        Those are often an earlier run's violations, since fixed. With the same seed, the draws
        would otherwise be that run's again, and test just the points that the fix was made for.
        """
        rng = self._salted(purpose)
        if not (given := [*self.description.cases, *self.description.earlier]):
            return rng
        cases = np.array([point for point, _ in given], dtype="<f8")
        return np.random.default_rng([*rng.integers(2**63, size=4), zlib.crc32(cases.tobytes())])

    def for_nudges(self, evaluations: int) -> np.random.Generator:
        """It depends on the evaluations so far, so that an extension gets new nudges."""
        return np.random.default_rng(self._seed(Purpose.NUDGES, evaluations))

    def simulator_seed(self, number: int) -> int:
        """The seed of one evaluation. It has 31 bits, which any language can take."""
        return self._seed(Purpose.SIMULATOR, number)

    def seed_of_draw(self, draw: int) -> int:
        """A draw that was cut short keeps its seed, whatever number it comes to have."""
        return self._seed(Purpose.SIMULATOR_OF_DRAW, draw)

    def _seed(self, purpose: Purpose, index: int) -> int:
        sequence = np.random.SeedSequence([_SALT, purpose, index, self.seed])
        return int(sequence.generate_state(1)[0] >> 1)

    def _salted(self, purpose: Purpose) -> np.random.Generator:
        return np.random.default_rng([_SALT, purpose, self.start, self.seed])
