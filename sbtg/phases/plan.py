"""What a campaign asks of each of its runs."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Most fields are those of `Options`.

    Attributes:
        budgets: the first, then each extension's total. A run goes through them as its stages.
        cases: the user's own points, each with the seed for a random simulator, if it has one.
        uniform: whether the optimizer is our uniform search, whose points are random draws.
        salted: whether the search's own stream is salted.
    """

    budgets: tuple[int, ...]
    stop_on_violation: bool
    certify: float | None
    aim: str
    target: float | None
    cases: list[tuple[list[float], int | None]]
    uniform: bool
    salted: bool
