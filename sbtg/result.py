"""The public face of a campaign's findings."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import partx
from partx.base.errors import InputError, import_extra, unknown
from sbtg.envelopes.cuts import cut_in_words
from sbtg.findings.campaign import Findings, ResultBase
from sbtg.findings.envelope import contains, envelope_of, seeks_envelope
from sbtg.findings.history import Run, public_run
from sbtg.findings.importance import Importance, importance_of
from sbtg.findings.modes import FailureMode, failure_modes
from sbtg.findings.statistics import Statistics
from sbtg.findings.volume import pooled_volume
from sbtg.problem import Problem
from sbtg.reports import export
from sbtg.reports.envelope import envelope_words
from sbtg.reports.export import evaluation_columns
from sbtg.reports.sentences import in_words
from sbtg.reports.verdicts import verdict_of
from sbtg.simulators.base import space_of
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
        """The text of a "csv" or "json" file of every evaluation, or ARCH-COMP's "arch" file.

        The result of `sbtg.envelope` also has the format "envelope", which is its limits as JSON.
        """
        return export.export(self._findings, format)

    def __str__(self) -> str:
        return in_words(self._findings)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from sbtg.reports.rendering import render

        findings = self._findings
        envelope = envelope_words(findings) if seeks_envelope(findings) else None
        return render("card.html", findings=findings, verdict_of=verdict_of, envelope=envelope)


class EnvelopeResult(Result):
    """What `envelope` returns, and what `resume` and `load` give for its record.

    Without a certificate, the envelope is empty. `export("envelope")` gives it as JSON.
    """

    @property
    def certified(self) -> bool:
        """Whether, with 95% confidence, at most `target` of the envelope's inputs violate."""
        return envelope_of(self._findings) is not None

    @property
    def target(self) -> float:
        return self._findings.description.envelope_target or 0.0

    @property
    def share(self) -> float:
        """About what share of the declared inputs the envelope keeps."""
        return rung.share if (rung := envelope_of(self._findings)) else 0.0

    @property
    def excluded(self) -> list[str] | None:
        """The sets of inputs that it leaves out, each as its conditions; None if not certified."""
        rung = envelope_of(self._findings)
        return list(map(cut_in_words, rung.cuts)) if rung else None

    def contains(self, case: Mapping[str, Any]) -> bool:
        """Whether a case, which is a dict like `best_input`, lies in the certified envelope.

            found.contains({"roll": 0.7, "pitch": -1.2, "yaw": 0.0})

        One outside the declared ranges or constraints does not.
        """
        declared = space_of(self._problem.system) if self._problem else None
        return contains(self._findings, case, declared)


def result_of(findings: Findings, problem: Problem | None = None) -> Result:
    return (EnvelopeResult if findings.description.envelope_target else Result)(findings, problem)
