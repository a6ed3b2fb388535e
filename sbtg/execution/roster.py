"""Which workers can be trusted with a simulation, by how their earlier ones ended."""

import warnings
from collections import Counter

# A worker is dropped when so many of its simulations in a row failed there and worked elsewhere.
_STRIKES = 3


class Roster:
    """Workers are known by the numbers in their outcomes.

    Attributes:
        healthy: those whose latest simulation worked.
        dropped: those that get no more.
    """

    def __init__(self) -> None:
        self.healthy: set[int] = set()
        self.dropped: set[int] = set()
        self._strikes: Counter[int] = Counter()

    def note(self, worker: int, worked: bool) -> None:
        if worked:
            self.healthy.add(worker)
            self._strikes[worker] = 0
        else:
            self.healthy.discard(worker)

    def blame(self, worker: int, name: str, cause: str) -> None:
        """A simulation that failed on this worker has worked on another."""
        self._strikes[worker] += worker not in self.healthy
        if self._strikes[worker] >= _STRIKES and worker not in self.dropped:
            self.dropped.add(worker)
            warnings.warn(
                f"Simulations that work elsewhere fail on {name}, so it gets no more. Its cause: "
                + cause.partition("\n")[0],
                stacklevel=1,
            )
