"""What requirements ask of a table. A doubt about it matters only if one of them depends on it."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol


class Demands(NamedTuple):
    """The defaults stand for a requirement that is code, or for none at all.

    Attributes:
        outputs: the names that they read.
        timed: whether one has a window or a shift, so that the scale of time matters.
        relates_rows: whether one looks from a row to others, so that their order matters.
        invariant: whether all say only that something always holds, from the start.
        known: False if one is code, which may do anything.
    """

    outputs: tuple[str, ...] = ()
    timed: bool = False
    relates_rows: bool = False
    invariant: bool = False
    known: bool = False


class Demanding(Protocol):
    @property
    def demands(self) -> Demands: ...


def demands_of(judges: Iterable[Demanding]) -> Demands:
    each = [judge.demands for judge in judges] or [Demands()]
    return Demands(
        outputs=tuple(dict.fromkeys(name for one in each for name in one.outputs)),
        timed=any(one.timed for one in each),
        relates_rows=any(one.relates_rows for one in each),
        invariant=all(one.invariant for one in each),
        known=all(one.known for one in each),
    )
