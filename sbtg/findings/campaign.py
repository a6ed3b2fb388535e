"""What a campaign found, apart from the ways to show it."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import partx
from partx.algorithm.assessment import assess_values
from partx.algorithm.sources import ANY, subjects
from partx.base.errors import InputError
from partx.base.values import Values
from sbtg.evaluation.description import Description
from sbtg.evaluation.events import WorstCase
from sbtg.findings.history import History, histories
from sbtg.findings.statistics import Statistics
from sbtg.problem import Problem
from sbtg.requirements.specification import Judge, judge_of
from sbtg.requirements.timeline import Timeline
from sbtg.store.reader import find_folder, read_description, read_log
from sbtg.support import registry


class Findings:
    """A campaign's `runs`, as they bear on one `subject`: by default, all requirements together.

    Attributes:
        names: those of the columns of the runs' points.
        requirement: the subject's name; "" for a requirement that was given alone, and for all.
        specification: its description.
        faulted: a run whose repeats found a fault, if any did. No run then has a bound.
    """

    def __init__(
        self,
        description: Description,
        runs: Sequence[Mapping[int, History]],
        folder: Path | None,
        subject: int | None = None,
    ) -> None:
        self.description = description
        self.folder = folder
        self.names = description.space.names
        self._histories = runs
        requirements = list(description.requirements.items())
        self.subject = subjects(len(requirements))[-1] if subject is None else subject
        self.runs = [run[self.subject] for run in runs]
        faults = (run for run in self.runs if run.confirmation and run.confirmation.fault)
        self.faulted = next(faults, None)
        if self.faulted:
            for run in self.runs:
                run.drop_bounds()
        self.requirement, self.specification = (
            ("", description.specification) if subject is None else requirements[subject]
        )

    @cached_property
    def each(self) -> dict[str, "Findings"]:
        """The findings on each named requirement; empty if these are about one already."""
        named = self.specification.get("named", ())
        shared = self.description, self._histories, self.folder
        return {name: Findings(*shared, index) for index, name in enumerate(named)}

    @property
    def by_requirement(self) -> list["Findings"]:
        """Those of `each`, or else these, which are about one requirement already."""
        return list(self.each.values()) or [self]

    @property
    def falsified(self) -> bool:
        return any(run.falsified for run in self.runs)

    @property
    def inconclusive(self) -> bool:
        """Whether a requirement was neither violated nor found to hold in every evaluation.

        So is any result of a simulator that its repeats found at fault.
        """
        if self.faulted:
            return True
        if self.each:
            return any(findings.inconclusive for findings in self.each.values())
        return not self.falsified and any(run.leaves_doubt for run in self.runs)

    @property
    def could_go_on(self) -> bool:
        """Whether some run is unfinished, or was ended by a time limit."""
        return any(run.timed_out or not run.finished for run in self.runs)

    @property
    def confirmed(self) -> bool | None:
        """Whether the repeats found no fault; None if there were none."""
        return not self.faulted if any(run.confirmation for run in self.runs) else None

    @property
    def best(self) -> History:
        """The run with the worst violation that is not fragile, or else the least robustness."""
        return min(
            self.runs,
            key=lambda run: (
                not run.falsified,
                run.is_fragile,
                run.best_row is None,
                run.min_robustness or 0,
            ),
        )

    @cached_property
    def statistics(self) -> Statistics:
        return Statistics(self.runs, self.description.stop_on_violation)

    @property
    def part_names(self) -> list[str]:
        parts = self.description.parts
        return parts[self.subject] if parts and self.subject != ANY else []

    @cached_property
    def triggers(self) -> dict[str, tuple[int, int]]:
        """For each implication's trigger, in how many simulations it held, and of how many."""
        tables = [run.triggered for run in self.runs if run.triggered.size]
        if not tables or self.each:
            return {}
        names, table = self.description.triggers[self.subject], np.concatenate(tables)
        return {
            name: (int(np.nansum(held)), int(np.isfinite(held).sum()))
            for name, held in zip(names, table.T, strict=True)
        }

    def assess(self, run: int = 0, rows: Any = slice(None)) -> partx.Result:
        """Partition and label a run's samples, or some `rows` of them."""
        chosen, space = self.run(run), self.description.space
        if len(space.tests) < len(self.description.system["constraints"]):
            raise InputError(
                "The record cannot hold a constraint that is a function. Give it yourself: "
                "partx.assess(run.x, run.y, bounds, constraints=...)."
            )
        if not chosen.evaluations:
            raise InputError("There are no samples: this run has not begun.")
        values = Values(chosen.values.y[rows], chosen.inconclusive[rows])
        return assess_values(chosen.x[rows], values, space.domain(), stochastic=space.stochastic)

    @property
    def warnings(self) -> list[str]:
        """The notes on simulations that did not fail, as for traces that are too short."""
        return [
            note for run in self.runs for row, note in run.notes.items() if not np.isnan(run.y[row])
        ]

    @property
    def claimed(self) -> bool:
        """Whether the volumes come from a plug-in, whose sampling we cannot vouch for."""
        return any(run.conclusion.claimed for run in self.runs)

    def timeline(self, run: int | None) -> Timeline | None:
        """That of a run's worst case, if its requirement is a formula."""
        chosen = self.run(run)
        if not (chosen.worst and (formula := self.formula(chosen.worst.requirement))):
            return None
        assert chosen.best_row is not None
        worst = chosen.worst
        return formula.timeline(worst.trace, chosen.verdict(chosen.best_row), worst.robustness)

    def slips(self) -> list[str]:
        """Signs that the requirement was not read as it was meant."""
        cautions, worst = self.description.cautions, self.best.worst
        found = cautions[self.subject] if cautions else []
        if worst is None or len(worst.trace) == 1:
            return found
        with contextlib.suppress(InputError):  # a record must print, even without its language
            if formula := self.formula(worst.requirement):
                return found + formula.slips(worst.trace) + self._withdrawn(worst, formula)
        return found

    def _withdrawn(self, worst: WorstCase, formula: Judge) -> list[str]:
        """An earlier release's counterexample stays on record, even if it rests on the unknown."""
        begun_in_this_format = self.description.salted_draws_after == 0
        if begun_in_this_format or not worst.violated:
            return []
        now = formula.judge(worst.trace, self.description.space.horizon)
        if not now.inconclusive:
            return []
        return [f"An earlier release's counterexample is now inconclusive. {now.reason}"]

    @cached_property
    def judged_otherwise(self) -> bool:
        """Whether an earlier release's verdicts may rest on what the traces did not show."""
        if self.description.verdicts > 1:
            return False
        if self.each:
            return any(each.judged_otherwise for each in self.each.values())
        worst = self.best.worst
        with contextlib.suppress(InputError):
            if worst and (formula := self.formula(worst.requirement)):
                return not formula.judged_alike(worst.trace, by_sign=False)
        return False

    def missed_response(self) -> str | None:
        """How the worst case violates an implication, if it does."""
        worst, triggers = self.best.worst, self.description.triggers
        if not (worst and worst.violated and triggers and triggers[worst.requirement]):
            return None
        with contextlib.suppress(InputError):
            formula = self.formula(worst.requirement)
            breach = formula.breach(worst.trace) if formula else None
            return breach.response if breach else None
        return None

    def formula(self, requirement: int) -> Judge | None:
        """The judge of the requirement with this index; None if that is a function."""
        data = list(self.description.requirements.values())[requirement]
        formula = registry.recorded_specification(data, "native")
        return judge_of(formula) if formula else None

    def by_subject(self) -> dict[int, list[History]]:
        """The runs, as they bear on each subject of the campaign."""
        return {
            subject: [run[subject] for run in self._histories] for subject in self._histories[0]
        }

    def only(self, run: int) -> "Findings":
        """The findings of one run."""
        kept = [self._histories[self.runs.index(self.run(run))]]
        return Findings(
            self.description, kept, self.folder, self.subject if self.requirement else None
        )

    def run(self, index: int | None) -> History:
        if index is None:
            return self.best
        if not -len(self.runs) <= index < len(self.runs):
            raise InputError(f"There is no such run: the campaign has {len(self.runs)}.")
        return self.runs[index]


class ResultBase:
    """The base of `sbtg.Result`. It lets the plots, which the result imports, take a result."""

    def __init__(self, findings: Findings, problem: Problem | None = None) -> None:
        self._findings, self._problem = findings, problem

    def __getstate__(self) -> dict[str, Any]:
        """A result can be pickled, though its system may not."""
        return vars(self) | {"_problem": None}


def findings_and_problem(
    source: ResultBase | str | os.PathLike[str],
) -> tuple[Findings, Problem | None]:
    """Those of a result, or of a record's folder, which holds no problem."""
    if isinstance(source, str | os.PathLike):
        return read_findings(source), None
    return findings_of(source), source._problem


def findings_of(result: ResultBase | Findings) -> Findings:
    if not isinstance(result, ResultBase | Findings):
        raise InputError(
            f"This needs a result, as sbtg.falsify and sbtg.load give, not {type(result).__name__}."
        )
    return result._findings if isinstance(result, ResultBase) else result


Several = ResultBase | Findings | Iterable[ResultBase] | Mapping[str, ResultBase]


def labelled(results: Several) -> dict[str, Findings]:
    """Results' findings by their keys, or else by their optimizers' names."""
    if isinstance(results, Mapping):
        return {name: findings_of(result) for name, result in results.items()}
    named: dict[str, Findings] = {}
    for result in [results] if isinstance(results, ResultBase | Findings) else results:
        findings = findings_of(result)
        name = findings.description.optimizer["name"]
        named[f"{name} ({len(named) + 1})" if name in named else name] = findings
    return named


def read_findings(folder: str | os.PathLike[str], named: Path | None = None) -> Findings:
    """If the record is a copy, `named` is the folder of its original."""
    path = find_folder(folder)
    description = read_description(path)
    logs = (read_log(path, description, run) for run in range(description.runs))
    runs = [histories(description, run, log) for run, log in enumerate(logs)]
    return Findings(description, runs, named or path)
