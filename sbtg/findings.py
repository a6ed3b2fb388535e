"""What a campaign found, apart from the ways to show it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import partx
from partx.arrays import Floats
from partx.errors import InputError
from sbtg.description import Description
from sbtg.loading import registry
from sbtg.run import Run
from sbtg.specification import Decision
from sbtg.statistics import Statistics


class Findings:
    """A campaign's `runs`, and the `names` of the columns of their points."""

    def __init__(self, description: Description, runs: Sequence[Run], folder: Path | None) -> None:
        self._description, self._folder = description, folder
        self.runs, self.names = list(runs), description.space.names

    @property
    def falsified(self) -> bool:
        """Whether any run found a violation."""
        return any(run.falsified for run in self.runs)

    @property
    def best(self) -> Run:
        """The run with the least robustness."""
        return min(self.runs, key=lambda run: (run.min_robustness is None, run.min_robustness or 0))

    @cached_property
    def statistics(self) -> Statistics:
        """Figures over the runs."""
        return Statistics(self.runs)

    def assess(self, run: int = 0) -> partx.Result:
        """Partition and label the samples of `runs[run]`, whatever optimizer chose them.

        It earns no bound of its own: any that the run earned is in the run's `volume`.
        """
        chosen = self._run(run)
        return self._assess(chosen.x, chosen.y)

    def _assess(self, x: Floats, y: Floats) -> partx.Result:
        space = self._description.space
        if len(space.tests) < len(self._description.system["constraints"]):
            raise InputError(
                "The record cannot hold a constraint that is a function. Give it yourself: "
                "partx.assess(run.x, run.y, bounds, constraints=...)."
            )
        return partx.assess(x, y, space.bounds, constraints=space.tests)

    @property
    def _warnings(self) -> list[str]:
        return [warning for run in self.runs for warning in run._warnings]

    @property
    def _claimed(self) -> bool:
        """Whether the volumes come from a plug-in, whose sampling we cannot vouch for."""
        return "options" not in self._description.optimizer and any(r.volume for r in self.runs)

    def _decision(self, run: int | None) -> Decision | None:
        """What decides a run's worst case, if the requirement is a formula."""
        worst = self._run(run)._worst
        formula = registry.recorded_specification(self._description.specification, "native")
        return formula._decide(worst.trace, worst.robustness) if worst and formula else None

    def _run(self, index: int | None) -> Run:
        if index is None:
            return self.best
        if not -len(self.runs) <= index < len(self.runs):
            raise InputError(f"There is no such run: the campaign has {len(self.runs)}.")
        return self.runs[index]


Several = Findings | Iterable[Findings] | Mapping[str, Findings]


def labelled(results: Several) -> dict[str, Findings]:
    """Results by their keys, or else by their optimizers' names."""
    if isinstance(results, Mapping):
        return dict(results)
    named: dict[str, Findings] = {}
    for result in [results] if isinstance(results, Findings) else results:
        name = result._description.optimizer["name"]
        named[f"{name} ({len(named) + 1})" if name in named else name] = result
    return named
