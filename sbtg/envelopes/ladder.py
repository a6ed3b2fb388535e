"""The test that certifies an envelope. docs/partx.md has the proof.

A *ladder* is a list of envelopes, its *rungs*, from the smallest up. It is fixed before any of its
draws. A rung passes if at most `allowed` of the first `draws` random inputs that fall within it are
unsafe. The certificate is for the last rung that passes with all those before it.
"""

import bisect
import functools
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import Any, NamedTuple, Self

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.bounds.intervals import at_most
from sbtg.envelopes.cuts import Cut, cuts_from_data, cuts_to_data, outside_all
from sbtg.envelopes.quantities import quantities_of, table_of
from sbtg.inputs.space import Space

ERROR = 0.025
"""The chance of a wrong certificate, over all of a run's ladders; as for a bound's upper end."""
LEAST_SHARE = 0.005
"""A smaller envelope is of no use, and too few random points lie in it to judge it."""
# Most runs need one ladder, so that gets most of the error.
_FIRST = 0.9
_CHUNK = 1024


def error_of(attempt: int) -> float:
    """The error probability of the ladder with this index. All of them sum to `ERROR`."""
    return ERROR * ((1 - _FIRST) * 0.5**attempt if attempt else _FIRST)


@functools.cache
def draws_needed(target: float, attempt: int = 0, allowed: int = 0) -> int:
    """The fewest draws that show the share to be below the target, if `allowed` are unsafe."""

    def enough(draws: int) -> bool:
        return at_most(allowed, draws, error_of(attempt)) <= target

    return bisect.bisect_left(range(2**62), True, key=enough)


def target_for(draws: int, attempt: int = 0) -> float:
    """A round target that this many draws would certify, if none were unsafe."""
    return round_up(at_most(0, draws, error_of(attempt)))


def round_up(number: float) -> float:
    """To two digits, for advice."""
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(number))


class Rung(NamedTuple):
    """An envelope, and about what share of the inputs it keeps."""

    cuts: list[Cut]
    share: float


class LadderDraws(NamedTuple):
    """A ladder's random inputs, with those that the lowest rung needs first.

    Attributes:
        seeds: for a random simulator.
        counted: (rungs, draws) whether each rung counts each draw.
    """

    x: Floats
    seeds: Ints
    counted: Bools


@dataclass(frozen=True)
class Ladder:
    """The envelopes to test, with all that fixes their draws.

    Attributes:
        attempt: how many ladders the run had before this one.
        after: how many evaluations the run had before this ladder.
        seed: the seed of its draws.
    """

    attempt: int
    after: int
    rungs: list[Rung]
    draws: int
    allowed: int
    seed: list[int]

    def draw(self, space: Space) -> LadderDraws:
        """Each rung takes its draws from one stream, so the rungs share most of them."""
        rng, domain = np.random.default_rng(self.seed), space.domain()
        quantities, missing = quantities_of(space), np.full((len(self.rungs), 1), self.draws)
        chunks = []
        while missing.any():
            x = domain.box.from_unit(rng.random((_CHUNK, len(space.names))))
            seeds, table = rng.integers(2**31, size=_CHUNK), table_of(space, quantities, x)
            inside = np.array([outside_all(rung.cuts, table, quantities) for rung in self.rungs])
            inside &= missing > 0
            wanted = np.flatnonzero(inside.any(axis=0))
            inside[:, wanted] &= domain.feasible(x[wanted])
            counted = inside & (inside.cumsum(axis=1) <= missing)
            missing = missing - counted.sum(axis=1, keepdims=True)
            rows = counted.any(axis=0)
            chunks.append((x[rows], seeds[rows], counted.T[rows]))
        x, seeds, by_draw = map(np.concatenate, zip(*chunks, strict=True))
        order = np.argsort(by_draw.argmax(axis=1), kind="stable")
        return LadderDraws(x[order], seeds[order], by_draw[order].T)

    def failed(self, draws: LadderDraws, unsafe: Bools) -> Bools:
        """For each rung, whether its draws so far rule it out."""
        return np.asarray(draws.counted[:, unsafe].sum(axis=1) > self.allowed)

    def passed(self, draws: LadderDraws, ended: Bools, unsafe: Bools) -> int:
        """How many rungs have passed, from the lowest up. An unfinished draw is never skipped."""
        passes = ~self.failed(draws, unsafe) & ~draws.counted[:, ~ended].any(axis=1)
        return int(np.argmin([*passes, False]))

    def to_dict(self) -> dict[str, Any]:
        rungs = [{"cuts": cuts_to_data(rung.cuts), "share": rung.share} for rung in self.rungs]
        return vars(self) | {"rungs": rungs}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        rungs = [Rung(cuts_from_data(each["cuts"]), each["share"]) for each in data["rungs"]]
        fields: dict[str, Any] = data | {"rungs": rungs}
        return cls(**fields)


@dataclass(frozen=True)
class Certificate:
    """How a search for an envelope ended.

    Attributes:
        attempt: the index of the ladder that it was testing, or had last tested.
        rung: the index of that ladder's rung which is certified; None if none is.
        unsafe: how many of that rung's draws were unsafe; with no such rung, of the lowest one's.
        ended: how many of those draws have ended.
        budget: a budget with which the run could try again or go on; None if none would help.
        found_none: whether the last learning gave no envelope to test.
    """

    attempt: int
    rung: int | None
    unsafe: int
    ended: int
    budget: int | None
    found_none: bool
