"""Bounds on the share of the box that meets the constraints, from draws that cost no evaluation."""

from typing import NamedTuple

import numpy as np

from partx.base.domain import Domain
from partx.bounds.intervals import at_least, at_most
from partx.bounds.ledger import FEASIBLE_ERROR

_BLOCK = 10_000
# A constraint in Python takes some microseconds, so the most take some seconds.
_FEWEST_BLOCKS, _MOST_BLOCKS = 3, 100
# With so many feasible points for each evaluation, these bounds add little to the interval's width.
_PER_EVALUATION = 25
# A costly one takes milliseconds. Fewer draws make these bounds wider, and no less sure.
_COSTLY_BLOCK, _COSTLY_PER_EVALUATION = 100, 10
# To bound a smaller share closely would cost more than it gains over plain draws, which need none.
_COSTLY_LEAST_SHARE = 0.2


class Share(NamedTuple):
    estimate: float
    lower: float
    upper: float


WHOLE = Share(1.0, 1.0, 1.0)


def feasible_share(domain: Domain, evaluations: int, rng: np.random.Generator) -> Share:
    """Each bound is wrong with probability FEASIBLE_ERROR at most."""
    if not domain.constrained:
        return WHOLE
    block = _COSTLY_BLOCK if domain.costly else _BLOCK
    per_evaluation = _COSTLY_PER_EVALUATION if domain.costly else _PER_EVALUATION

    def count_feasible() -> int:
        unit = rng.random((block, domain.box.dimension))
        return len(domain.keep_feasible(domain.box, unit))

    # A binomial bound needs its size fixed in advance, so the block that sets it is not counted.
    first = count_feasible()
    if domain.costly and first < _COSTLY_LEAST_SHARE * block:
        return Share(first / block, 0.0, 1.0)
    wanted = per_evaluation * evaluations // max(first, 1)
    blocks = min(max(wanted, _FEWEST_BLOCKS), _MOST_BLOCKS)
    hits = sum(count_feasible() for _ in range(blocks))
    trials = blocks * block
    return Share(
        hits / trials, at_least(hits, trials, FEASIBLE_ERROR), at_most(hits, trials, FEASIBLE_ERROR)
    )
