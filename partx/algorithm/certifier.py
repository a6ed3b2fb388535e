"""Certification: random draws after any search, whose ledger bounds the violating share.

certifier = Certifier(domain, rng)
certifier.learn(x, values)
while left and not certifier.decided:
    x = certifier.ask(left)
    certifier.tell(function(x))
    left -= len(x)
certifier.ledger.volume()
"""

from typing import Literal

import numpy as np

from partx.algorithm.partition import Partition
from partx.base.arrays import Floats
from partx.base.domain import Domain
from partx.base.values import Values
from partx.bounds.ledger import Batch, Ledger

Aim = Literal["bound", "estimate"]


class Certifier:
    """Chooses the draws of one run, and keeps their ledger, through all of its extensions.

    `rng` must be a stream that nothing else reads: not the search, and not the simulator.
    """

    def __init__(
        self,
        domain: Domain,
        rng: np.random.Generator,
        *,
        aim: Aim = "bound",
        target: float | None = None,
        stochastic: bool = False,
    ) -> None:
        self.ledger = Ledger()
        self._domain = domain
        self._rng = rng
        self._target = target

    @property
    def decided(self) -> bool:
        """Whether the share is shown to be below the target, or above it."""
        return self._target is not None and self.ledger.decides(self._target)

    def learn(self, x: Floats, values: Values, partition: Partition | None = None) -> None:
        """Take all of the run's samples so far, and Part-X's partition if there is one."""

    def ask(self, left: int) -> Floats:
        """The next batch of feasible points, when `left` more draws are planned."""
        return self._domain.uniform(min(left, 200), self._rng)

    def tell(self, values: Values) -> None:
        """The values of that batch, or of its first points if the run stopped within it."""
        if len(values.y):
            self.ledger.add(Batch.of_plain_draws(values.y < 0, values.inconclusive, 0.5))
