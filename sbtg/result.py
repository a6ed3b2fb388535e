"""The public face of a campaign's findings."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import partx
from partx.base.errors import InputError, import_extra, unknown
from sbtg.findings.campaign import Findings, ResultBase
from sbtg.findings.history import Run, public_run
from sbtg.findings.importance import Importance, importance_of
from sbtg.findings.modes import FailureMode, failure_modes
from sbtg.findings.statistics import Statistics
from sbtg.findings.volume import pooled_volume
from sbtg.problem import Problem
from sbtg.reports import export
from sbtg.reports.export import evaluation_columns
from sbtg.reports.sentences import in_words
from sbtg.reports.verdicts import verdict_of
from sbtg.support.files import write_text


class Result(ResultBase):
    """What `falsify`, `resume` and `load` return. Printed, it says in words what was found.

    With several requirements it speaks of "any is violated", and `result[name]` of one.

    Attributes:
        runs: a `Run` for each search.
        names: the names of the columns of their points.
    """

    def __init__(self, findings: Findings, problem: Problem | None = None) -> None:
        super().__init__(findings, problem)
        self.runs = [public_run(history) for history in findings.runs]
        self.names = findings.names

    @property
    def falsified(self) -> bool:
        """Whether any run found a violation."""
        return self._findings.falsified

    @property
    def inconclusive(self) -> bool:
        """Whether a requirement that was not violated had an evaluation that was not judged, or
        repeated simulations showed that the results cannot be trusted.
        """
        return self._findings.inconclusive

    @property
    def volume(self) -> partx.Volume | None:
        """The violating share, from all runs together; None if the optimizer estimates none."""
        return pooled_volume(self._findings)

    @property
    def requirements(self) -> tuple[str, ...]:
        """The names of the requirements, if they were given names."""
        return tuple(self._findings.each)

    def __getitem__(self, requirement: str) -> "Result":
        """The result for one of the named requirements."""
        if requirement not in self._findings.each:
            raise InputError(unknown("requirement", requirement, self._findings.each))
        return Result(self._findings.each[requirement], self._problem)

    __iter__ = None  # or Python would try to iterate through `__getitem__`

    if not TYPE_CHECKING:  # or a type checker would let every name pass

        def __getattr__(self, name: str) -> Any:
            if name in Run.__dataclass_fields__:
                raise AttributeError(
                    f"A result can hold several runs, and {name} belongs to one: write "
                    f"result.best.{name}, or result.runs[0].{name}."
                )
            return super().__getattribute__(name)

    @property
    def best(self) -> Run:
        """The run with the least robustness."""
        return self.runs[self._findings.runs.index(self._findings.best)]

    @property
    def statistics(self) -> Statistics:
        """Figures over the runs."""
        return self._findings.statistics

    def assess(self, run: int = 0) -> partx.Result:
        """Partition and label the samples of `runs[run]`, whatever optimizer chose them.

        It earns no bound of its own: any that the run earned is in the run's `volume`.
        """
        return self._findings.assess(run)

    def importance(self) -> Importance:
        """Each input's part of the effect on the robustness; a signal counts as one input.

        It needs no new simulation, and warns if the evidence is thin.
        """
        found = importance_of(self._findings)
        if found.caution:
            warnings.warn(found.caution, stacklevel=2)
        return found

    def failure_modes(self) -> list[FailureMode]:
        """The distinct ways in which it was seen to fail. It needs no new simulation."""
        return failure_modes(self._findings)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each evaluation, and the columns of the CSV export."""
        return import_extra("pandas", "pandas").DataFrame(evaluation_columns(self._findings))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one self-contained HTML page."""
        from sbtg.reports.page import page  # Matplotlib is slow to import

        return write_text(Path(path), page(self._findings))

    def export(self, format: str) -> str:
        """The text of a "csv" or "json" file of every evaluation, or ARCH-COMP's "arch" file."""
        return export.export(self._findings, format)

    def __str__(self) -> str:
        return in_words(self._findings)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from sbtg.reports.rendering import render

        return render("card.html", findings=self._findings, verdict_of=verdict_of)
