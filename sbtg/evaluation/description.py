"""A campaign as plain data: all that its record says about it, apart from the evaluations."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from partx.algorithm.split import Split
from sbtg.inputs.space import Space

ENVELOPE = "envelope"
"""The optimizer's name in a campaign that certifies an envelope."""


@dataclass(frozen=True, kw_only=True)
class Description:
    """The fields are the rows of the store's `experiment` table. Most are those of `Options`.

    Attributes:
        budgets: the first, then each extension's total. A run goes through them as its stages.
        cases: the user's own points, each with the seed for a random simulator, if it has one.
        earlier: the points that it learns from, each with its robustness under each requirement.
        salted: whether the search's random stream is salted, as `streams.py` explains.
        fresh_seed: whether the seed was drawn for this campaign, so that no other has used it.
        mining: whether it mines a parameter. Its streams then differ from a falsification's.
        fingerprints: their version: 1 left out the values that the code seemed to change; else 2.
        salted_draws_after: draws beyond this budget depend on the results so far; None if none do.
        triggers, cautions: for each requirement, its judge's `trigger_names` and `cautions`.
        verdicts: 1 if a window that a trace's end had cut could decide a verdict; else 2.
    """

    name: str
    system: dict[str, Any]
    specification: dict[str, Any]
    optimizer: dict[str, Any]
    source: dict[str, Any] | None
    arch: dict[str, Any]
    seed: int
    runs: int
    budgets: list[int]
    stop_on_violation: bool
    timeout: float | None
    versions: list[dict[str, str]]
    # A version-1 store lacks the rest.
    certify: float | None = None
    aim: Literal["bound", "estimate"] = "bound"
    target: float | None = None
    cases: list[tuple[list[float], int | None]] = field(default_factory=list)
    salted: bool = False
    parts: list[list[str]] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)
    # A version-2 store lacks the rest.
    confirm: bool | None = None
    fresh_seed: bool = False
    mining: bool = False
    fingerprints: int = 1
    salted_draws_after: int | None = None
    triggers: list[list[str]] = field(default_factory=list)
    cautions: list[list[str]] = field(default_factory=list)
    verdicts: int = 1
    asynchronous: bool = False
    earlier: list[tuple[list[float], list[float | None]]] = field(default_factory=list)

    @property
    def requirements(self) -> dict[str, dict[str, Any]]:
        """Each requirement's description, by name. One that was given alone is called ""."""
        return dict(self.specification.get("named") or {"": self.specification})

    @cached_property
    def space(self) -> Space:
        return Space.from_dict(self.system)

    @property
    def has_goal(self) -> bool:
        """Whether it asks for something that only certification gives."""
        return self.target is not None or self.aim == "estimate"

    @property
    def asks_for_draws(self) -> bool:
        return self.has_goal if self.certify is None else self.certify > 0

    @property
    def samples_uniformly(self) -> bool:
        """Whether its search is the built-in uniform one, and gives the bound itself."""
        uniform = self.optimizer["name"] == "uniform" and "options" in self.optimizer
        return uniform and not self.asks_for_draws

    @property
    def envelope_target(self) -> float | None:
        """None unless it is to certify an envelope."""
        is_ours = self.optimizer["name"] == ENVELOPE and "revision" in self.optimizer
        return float(self.optimizer["options"]["target"]) if is_ours else None

    def split(self, holdout: float | None, least: int = 0, stepwise: bool = False) -> Split:
        """The division of the budget, from its target and aim and the optimizer's arguments."""
        estimating = self.aim == "estimate"
        return Split(holdout, least, self.target, self.stop_on_violation, stepwise, estimating)
