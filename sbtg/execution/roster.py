"""Which workers can be trusted with a simulation, by how their earlier ones ended."""

import warnings
from collections import Counter

# A worker is dropped when so many of its simulations in a row failed there and worked elsewhere.
_STRIKES = 3


class Roster:
    """Workers are known by the numbers in their outcomes.

    Attributes:
        proven: those on which a simulation has worked.
        failing: those whose latest simulation failed.
        dropped: those that are no longer used.
    """

    def __init__(self) -> None:
        self.proven: set[int] = set()
        self.failing: set[int] = set()
        self.dropped: set[int] = set()
        self._in_a_row: Counter[int] = Counter()
        self._strikes: Counter[int] = Counter()

    def is_healthy(self, worker: int) -> bool:
        return worker in self.proven and worker not in self.failing

    def keeps_failing(self, worker: int) -> bool:
        return self._in_a_row[worker] > _STRIKES

    def note(self, worker: int, worked: bool) -> None:
        self._in_a_row[worker] = 0 if worked else self._in_a_row[worker] + 1
        if worked:
            self.proven.add(worker)
            self.failing.discard(worker)
            self._strikes[worker] = 0
        else:
            self.failing.add(worker)

    def blame(self, worker: int, name: str, cause: str) -> None:
        """A simulation that failed on this worker has worked on another."""
        self._strikes[worker] += worker in self.failing
        if self._strikes[worker] >= _STRIKES and worker not in self.dropped:
            self.dropped.add(worker)
            warnings.warn(
                f"Simulations that work elsewhere fail on {name}, so that worker is no longer "
                "used. The failure there was: " + cause.partition("\n")[0],
                stacklevel=1,
            )
