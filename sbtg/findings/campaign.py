"""What a campaign found, apart from the ways to show it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import partx
from partx.base.arrays import Floats
from partx.base.errors import InputError
from sbtg.findings.history import History
from sbtg.findings.statistics import Statistics
from sbtg.requirements.specification import Decision, Judge
from sbtg.store.description import Description
from sbtg.support import registry


class Findings:
    """A campaign's `runs`, and the `names` of the columns of their points."""

    def __init__(
        self, description: Description, runs: Sequence[History], folder: Path | None
    ) -> None:
        self.description, self.folder = description, folder
        self.runs, self.names = list(runs), description.space.names

    @property
    def falsified(self) -> bool:
        """Whether any run found a violation."""
        return any(run.falsified for run in self.runs)

    @property
    def best(self) -> History:
        """The run with the least robustness."""
        return min(self.runs, key=lambda run: (run.min_robustness is None, run.min_robustness or 0))

    @cached_property
    def statistics(self) -> Statistics:
        """Figures over the runs."""
        return Statistics(self.runs)

    def assess(self, run: int = 0) -> partx.Result:
        chosen = self.run(run)
        return self.assess_samples(chosen.x, chosen.y)

    def assess_samples(self, x: Floats, y: Floats) -> partx.Result:
        space = self.description.space
        if len(space.tests) < len(self.description.system["constraints"]):
            raise InputError(
                "The record cannot hold a constraint that is a function. Give it yourself: "
                "partx.assess(run.x, run.y, bounds, constraints=...)."
            )
        return partx.assess(x, y, space.bounds, constraints=space.tests)

    @property
    def warnings(self) -> list[str]:
        return [warning for run in self.runs for warning in run.warnings]

    @property
    def claimed(self) -> bool:
        """Whether the volumes come from a plug-in, whose sampling we cannot vouch for."""
        return "options" not in self.description.optimizer and any(r.volume for r in self.runs)

    def decision(self, run: int | None) -> Decision | None:
        """What decides a run's worst case, if the requirement is a formula."""
        worst = self.run(run).worst
        formula = registry.recorded_specification(self.description.specification, "native")
        return Judge(formula).decide(worst.trace, worst.robustness) if worst and formula else None

    def run(self, index: int | None) -> History:
        if index is None:
            return self.best
        if not -len(self.runs) <= index < len(self.runs):
            raise InputError(f"There is no such run: the campaign has {len(self.runs)}.")
        return self.runs[index]


class Face:
    """The base of `sbtg.Result`. It lets the plots, which the result imports, take a result."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings


def findings_of(result: Face | Findings) -> Findings:
    return result._findings if isinstance(result, Face) else result


Several = Face | Findings | Iterable[Face] | Mapping[str, Face]


def labelled(results: Several) -> dict[str, Findings]:
    """Results' findings by their keys, or else by their optimizers' names."""
    if isinstance(results, Mapping):
        return {name: findings_of(result) for name, result in results.items()}
    named: dict[str, Findings] = {}
    for result in [results] if isinstance(results, Face | Findings) else results:
        findings = findings_of(result)
        name = findings.description.optimizer["name"]
        named[f"{name} ({len(named) + 1})" if name in named else name] = findings
    return named
