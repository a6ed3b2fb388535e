"""What a campaign asks of each of its runs."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from partx.base.errors import InputError
from sbtg.optimizers.base import Strategy

if TYPE_CHECKING:
    from partx.algorithm.split import Split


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

    @property
    def has_goal(self) -> bool:
        """Whether it asks for something that only certification gives."""
        return self.target is not None or self.aim == "estimate"


def split_of(plan: Plan, strategy: Strategy, dimension: int) -> "Split | None":
    """The rule that shares the budget with certification. None if the search gets all of it."""
    settings, share = strategy.settings, plan.certify
    if share == 0 or not (share or settings or plan.has_goal):
        return None
    # These load Numba, which a run without certification may never need.
    from partx.algorithm.settings import least_budget
    from partx.algorithm.split import Split, share_of

    if share is None and settings:
        share = share_of(settings)
    if share == 0:  # by Part-X's settings, which the options overrule
        if not plan.has_goal:
            return None
        share = None
    if share is None and plan.uniform:
        share = 1.0  # its own points would only be draws that the ledger does not count
    least = least_budget(settings, dimension) if settings else 0
    return Split(
        share,
        least,
        plan.target,
        plan.stop_on_violation,
        stepwise=bool(settings),
        estimating=plan.aim == "estimate",
    )


def check_goal(plan: Plan, strategy: Strategy, dimension: int, runs: int) -> None:
    """Say before any simulation if the aim or the target is out of reach."""
    if not plan.has_goal:
        return
    split = split_of(plan, strategy, dimension)
    if split is None:
        raise InputError("aim and target need random draws: set certify above 0, or leave it out.")
    if word := split.shortfall(plan.budgets[-1], runs):
        warnings.warn(word, stacklevel=6)  # the caller of `falsify`
