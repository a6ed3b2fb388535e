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
    """What a campaign found, as `falsify`, `resume` and `load` return it.

    Print it for the verdict in words. With several requirements it speaks of "any is violated", and
    `result[name]` speaks of one.

    Attributes:
        runs: a `Run` for each independent search.
        names: the name of each column of a run's `x`.

    Example:
        ```python
        import sbtg

        result = sbtg.falsify(sbtg.load_problem("himmelblau"), options=sbtg.Options(budget=40))
        print(result)
        if result.falsified:
            print(result.best.best_input, result.best.min_robustness)
        ```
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
        """Whether the result leaves doubt, so that "no violation" must not pass for a success.

        That is so if a requirement that was not violated had an evaluation that could not be
        judged, or if repeated simulations showed that the simulator cannot be trusted.
        """
        return self._findings.inconclusive

    @property
    def volume(self) -> partx.Volume | None:
        """The share of the inputs that violate, from all runs; None if there is no estimate."""
        return pooled_volume(self._findings)

    @property
    def requirements(self) -> tuple[str, ...]:
        """The names of the requirements, if they were given names."""
        return tuple(self._findings.each)

    def __getitem__(self, requirement: str) -> "Result":
        """Give the result for one of several requirements.

        Args:
            requirement: its name, which is one of `requirements`.

        Example:
            ```python
            import sbtg

            system = sbtg.load_problem("himmelblau").system
            requirements = {"floor": "value > 0", "ceiling": "value < 1000"}
            result = sbtg.falsify(system, requirements, "uniform", sbtg.Options(budget=50))
            assert result["floor"].falsified and not result["ceiling"].falsified
            ```
        """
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
        """The run that holds the worst case."""
        return self.runs[self._findings.runs.index(self._findings.best)]

    @property
    def statistics(self) -> Statistics:
        """Figures over the runs, such as how many simulations the first violation took."""
        return self._findings.statistics

    def assess(self, run: int = 0) -> partx.Result:
        """Map a run's samples into Part-X's labelled regions, whatever optimizer chose them.

        It needs no new simulation, and earns no bound: any that the run earned is in the run's
        `volume`.

        Args:
            run: the run's index in `runs`.

        Returns:
            A `partx.Result`, with the regions and their models.

        Example:
            ```python
            import sbtg

            problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=60)
            result = sbtg.falsify(problem, optimizer="uniform", options=options)
            for region in result.assess().violating_regions:
                print(region.lower, region.upper)
            ```
        """
        return self._findings.assess(run)

    def importance(self) -> Importance:
        """Estimate how much each input affects the robustness.

        A signal, an array or a list of events counts as one input. It needs no new simulation, and
        warns if the evidence is thin.

        Returns:
            A dict from each input's name to its share of the effect, the greatest first.

        Example:
            ```python
            import sbtg

            problem = sbtg.load_problem("rosenbrock")
            result = sbtg.falsify(problem, options=sbtg.Options(budget=60))
            print(result.importance())
            ```
        """
        found = importance_of(self._findings)
        if found.caution:
            warnings.warn(found.caution, stacklevel=2)
        return found

    def failure_modes(self) -> list[FailureMode]:
        """Group the violations into the distinct ways in which the system was seen to fail.

        It needs no new simulation.

        Returns:
            The modes of each requirement in turn, the most often seen first.

        Example:
            ```python
            import sbtg

            problem = sbtg.load_problem("himmelblau")
            result = sbtg.falsify(problem, options=sbtg.Options(budget=60))
            for mode in result.failure_modes():
                print(mode.violations, mode.rule)
            ```
        """
        return failure_modes(self._findings)

    def to_pandas(self) -> Any:
        """Give every evaluation as a row of a pandas DataFrame. It needs the `pandas` extra.

        Returns:
            A table with the columns of the CSV export: the run, the inputs in their own units, the
            robustness, the verdict and more.

        Example:
            ```python
            import sbtg

            problem = sbtg.load_problem("himmelblau")
            table = sbtg.falsify(problem, options=sbtg.Options(budget=30)).to_pandas()
            print(table[table.verdict == "violated"][["x", "y", "robustness"]])
            ```
        """
        return import_extra("pandas", "pandas").DataFrame(evaluation_columns(self._findings))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the result as one HTML page, which opens offline.

        Beside the verdicts, it has linked plots, a table and traces to explore.

        Args:
            path: the file to write.

        Returns:
            The file's path.

        Example:
            ```python
            import sbtg

            problem = sbtg.load_problem("himmelblau")
            sbtg.falsify(problem, options=sbtg.Options(budget=30)).report("report.html")
            ```
        """
        from sbtg.reports.page import Page  # Matplotlib is slow to import

        return write_text(Path(path), Page(self._findings).html())

    def export(self, format: str) -> str:
        """Give the result as the text of a file, for another program to read.

        Args:
            format: "csv" for a row for each evaluation; "json" for those with the experiment and
                its conclusions; "junit" for a test case for each requirement; or "arch" for
                ARCH-COMP's results file. The result of `envelope` also has "envelope", which is its
                limits as JSON.

        Example:
            ```python
            from pathlib import Path

            import sbtg

            problem = sbtg.load_problem("himmelblau")
            result = sbtg.falsify(problem, options=sbtg.Options(budget=30))
            Path("evaluations.csv").write_text(result.export("csv"))
            ```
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
    """A `Result` that also holds an operating envelope, as `envelope` returns it.

    `resume` and `load` give one for such a record too. Without a certificate, the envelope is
    empty. `export("envelope")` gives its limits as JSON.
    """

    @property
    def certified(self) -> bool:
        """Whether, with 95% confidence, at most `target` of the envelope's inputs violate."""
        return envelope_of(self._findings) is not None

    @property
    def target(self) -> float:
        """The share of the envelope's inputs that may violate."""
        return self._findings.description.envelope_target or 0.0

    @property
    def share(self) -> float:
        """About what share of the declared inputs the envelope keeps; 0 if it is not certified."""
        return rung.share if (rung := envelope_of(self._findings)) else 0.0

    @property
    def excluded(self) -> list[str] | None:
        """The sets of inputs that it leaves out, each as its conditions; None if not certified."""
        rung = envelope_of(self._findings)
        return list(map(cut_in_words, rung.cuts)) if rung else None

    def contains(self, case: Mapping[str, Any]) -> bool:
        """Say whether a case lies in the certified envelope.

        A case outside the declared ranges or constraints does not.

        Args:
            case: the inputs by name, as in a run's `best_input`.

        Example:
            ```python
            import sbtg

            @sbtg.system(static={"load": (0, 5)})
            def motor(inputs):
                return sbtg.Trace([0], {"heat": [20 + 16 * inputs.static["load"]]})

            found = sbtg.envelope(motor, "heat < 90", target=0.05)
            assert found.contains({"load": 2}) and not found.contains({"load": 4.9})
            ```
        """
        declared = space_of(self._problem.system) if self._problem else None
        return contains(self._findings, case, declared)


def result_of(findings: Findings, problem: Problem | None = None) -> Result:
    return (EnvelopeResult if findings.description.envelope_target else Result)(findings, problem)
