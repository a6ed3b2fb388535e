"""All that an optimizer sees of a problem."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from partx.algorithm.sources import Evaluator, Phase, Trial
from partx.base.arrays import Bools, Floats
from partx.base.domain import Domain
from partx.base.errors import InputError
from partx.base.values import Values
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.events import Entry
from sbtg.inputs.inputs import Inputs
from sbtg.requirements.judgement import Judgement
from sbtg.support.errors import RunError
from sbtg.traces.trace import Trace

# An optimizer that proposes this many infeasible points in a row is taken to be stuck.
_PATIENCE = 200_000

Wait = Callable[[list[Trial]], list[int | None]]
"""Gives trials to the scheduler, and waits for their rows."""


class Stop(BaseException):
    """Ends an optimizer: its budget is spent, or the violations that were asked for are found."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """One simulation, as an optimizer sees it in `Objective.evaluate` and `Objective.history`.

    Attributes:
        number: its place in the run, from 1.
        x: the point, of shape (d,).
        judgement: its judgement under the requirement that this search is after. Its `value` is the
            number that calling the objective gives.
        judgements: its judgement under each requirement, by name. A requirement that was given
            alone is called "".
        trace: a thinned copy of its trace; None if the simulation failed, or if none was kept.
    """

    number: int
    x: Floats
    judgement: Judgement
    judgements: Mapping[str, Judgement] = field(repr=False)
    trace: Trace | None


class Objective:
    """The function that an optimizer minimises, and all that it may know of the problem.

    sbtg makes one and passes it to your optimizer. A point has d numbers, one for each axis of the
    search. With several requirements, the optimizer is run once for each, and the searches take
    turns.

    Attributes:
        bounds: the lower and upper bound of each axis, of shape (d, 2).
        names: the axes' names.
        constrained: whether a point within the bounds can be infeasible.
        parts: the text of each of the conditions that must all hold, if there are several.
        rng: the NumPy generator to draw from, so that a seed gives the same run again.
        state: a dict for what the optimizer wants to find again if the run is extended.

    Example:
        ```python
        import numpy as np

        import sbtg

        def hill_climb(objective):
            lower, upper = objective.bounds.T
            objective(objective.sample(5))
            while objective.remaining:
                best = objective.x[np.nanargmin(objective.y)]
                step = 0.1 * (upper - lower) * objective.rng.normal(size=len(best))
                objective(np.clip(best + step, lower, upper))

        problem = sbtg.load_problem("himmelblau")
        print(sbtg.falsify(problem, optimizer=hill_climb, options=sbtg.Options(budget=30)))
        ```
    """

    def __init__(self, evaluator: RunEvaluator, requirement: int, wait: Wait) -> None:
        space = evaluator.runner.space
        self.bounds: Floats = space.bounds.copy()
        self.names = space.names
        self.constrained = bool(space.tests)
        self.parts = evaluator.runner.judges[requirement].part_names
        self.rng = evaluator.streams.for_search()
        self.state: dict[str, Any] = {}
        self._evaluator = evaluator
        self._requirement = requirement
        self._wait = wait
        self._domain = space.domain()
        self._x, self._y = np.empty((0, len(space.names))), np.empty(0)
        self._history: list[Evaluation] = []
        self._infeasible = 0

    @property
    def remaining(self) -> int:
        """The evaluations left in the budget."""
        return max(self._evaluator.limit - self._evaluator.count, 0)

    @property
    def x(self) -> Floats:
        """Every point evaluated so far in this run, of shape (n, d)."""
        return self._arrays()[0]

    @property
    def y(self) -> Floats:
        """The values of those points, of shape (n,)."""
        return self._arrays()[1]

    @property
    def history(self) -> Sequence[Evaluation]:
        """An `Evaluation` for each of those points."""
        self._history += map(self._public, self._evaluator.history[len(self._history) :])
        return self._history

    def sample(self, count: int) -> Floats:
        """Draw independent points, uniformly over the feasible space. It costs no evaluation.

        Args:
            count: how many points to draw.

        Returns:
            The points, of shape (count, d).
        """
        return self._domain.uniform(count, self.rng)

    def feasible(self, x: ArrayLike) -> Bools:
        """Test points against the system's constraints. It costs no evaluation.

        Args:
            x: the points, of shape (n, d).

        Returns:
            Whether each meets the constraints, of shape (n,).

        Example:
            ```python
            import numpy as np

            import sbtg

            def on_the_diagonal(objective):
                points = np.linspace(*objective.bounds.T, objective.remaining)
                objective(points[objective.feasible(points)])

            sbtg.falsify(sbtg.load_problem("himmelblau"), optimizer=on_the_diagonal)
            ```
        """
        return self._domain.feasible(np.atleast_2d(np.asarray(x, dtype=float)))

    def inputs(self, x: ArrayLike) -> Inputs:
        """Give what the simulator would receive for a point. It costs no evaluation.

        Args:
            x: one point, of shape (d,).

        Example:
            ```python
            import sbtg

            def middle(objective):
                point = objective.bounds.mean(axis=1)
                print(objective.inputs(point).static)
                objective(point)

            sbtg.falsify(sbtg.load_problem("himmelblau"), optimizer=middle)
            ```
        """
        return self._evaluator.runner.space.inputs(np.asarray(x, dtype=float))

    def judge(self, trace: Trace) -> Judgement:
        """Judge a trace of your own against the requirement. It costs no evaluation.

        Args:
            trace: any trace with the requirement's outputs, such as a prediction.

        Example:
            ```python
            import sbtg

            def planner(objective):
                predicted = sbtg.Trace([0], {"value": [-3]})
                assert objective.judge(predicted).violated
                objective(objective.sample(10))

            sbtg.falsify(sbtg.load_problem("himmelblau"), optimizer=planner)
            ```
        """
        return self._evaluator.runner.judges[self._requirement].judge(trace)

    def evaluate(self, x: ArrayLike) -> list[Evaluation]:
        """Simulate points as a call does, but give their judgements and traces too.

        Args:
            x: one point, of shape (d,), or a batch, of shape (n, d).

        Returns:
            An evaluation for each point that is feasible.

        Example:
            ```python
            import sbtg

            def curious(objective):
                for each in objective.evaluate(objective.sample(3)):
                    print(each.x, each.judgement.verdict, each.trace)

            sbtg.falsify(sbtg.load_problem("himmelblau"), optimizer=curious)
            ```
        """
        points, feasible = self._checked(x)
        rows = self._rows([Trial(point, traced=True) for point in points[feasible]])
        return [self._public(self._evaluator.history[row]) for row in rows]

    def __call__(self, x: ArrayLike) -> Any:
        """Simulate points, and give their robustness.

        When the run is over, the call raises an exception that ends the optimizer. You need not
        catch it.

        Args:
            x: one point, of shape (d,), or a batch, of shape (n, d), which workers can share. A
                point outside the bounds ends the campaign with a `RunError`.

        Returns:
            A number for a point, or an array of shape (n,) for a batch. It is negative exactly for
            a violation, and NaN for a failed simulation. An infeasible point gives +inf, and costs
            nothing.
        """
        points, feasible = self._checked(x)
        y = np.full(len(points), np.inf)
        y[feasible] = self._values(self._rows([Trial(point) for point in points[feasible]]))
        return float(y[0]) if len(points) == 1 and np.ndim(x) < 2 else y

    def _checked(self, x: ArrayLike) -> tuple[Floats, Bools]:
        """The points, and which are feasible. It stops an optimizer that gives no valid ones."""
        try:
            points = self._domain.box.check_points(x)
        except InputError as error:
            self._evaluator.ending = RunError(f"The optimizer was stopped. {error}")
            raise self._evaluator.ending from None
        feasible = self._domain.feasible(points)
        if self.constrained:
            if not self.remaining:
                raise Stop
            self._infeasible = 0 if feasible.any() else self._infeasible + len(points)
            if self._infeasible >= _PATIENCE:
                self._evaluator.ending = RunError(
                    f"The optimizer was stopped: {_PATIENCE:,} points in a row were infeasible."
                )
        return points, feasible

    def _rows(self, trials: list[Trial]) -> list[int]:
        if self._evaluator.ending:
            raise self._evaluator.ending
        rows = [row for row in (self._wait(trials) if trials else []) if row is not None]
        if len(rows) < len(trials) or self._evaluator.stopped:
            raise Stop
        return rows

    def _values(self, rows: Sequence[int]) -> list[float]:
        return [self._evaluator.history[row].judgements[self._requirement].value for row in rows]

    def _public(self, entry: Entry) -> Evaluation:
        named = dict(zip(self._evaluator.runner.names, entry.judgements, strict=True))
        own = entry.judgements[self._requirement]
        return Evaluation(entry.number, entry.x, own, named, entry.trace)

    def _arrays(self) -> tuple[Floats, Floats]:
        if new := range(len(self._y), self._evaluator.count):
            self._x = np.concatenate([self._x, self._evaluator.points(new)])
            self._y = np.concatenate([self._y, self._values(new)])
            self._x.flags.writeable = self._y.flags.writeable = False
        return self._x, self._y


class Handover(Evaluator):
    """An objective as the evaluator of another scheduler, to which a plug-in hands its work on.

    Attributes:
        cut_short: whether the run has had no room for a trial, or has stopped.
    """

    def __init__(self, objective: Objective) -> None:
        self.run, self.requirement = objective._evaluator, objective._requirement
        self.cut_short = False
        self.first_trusted = self.run.first_trusted
        self._objective = objective

    @property
    def count(self) -> int:
        return self.run.count

    @property
    def stopped(self) -> bool:
        return self.run.stopped or self.cut_short

    def evaluate(self, pending: list[Trial]) -> dict[Trial, int | None]:
        # To the run, its draws are part of the search, and keep traces for an extension's models.
        trials = [Trial(t.x, traced=t.traced or t.phase is not Phase.SEARCH) for t in pending]
        try:
            return dict(zip(pending, self._objective._rows(trials), strict=True))
        except Stop:
            self.cut_short = True
            return dict.fromkeys(pending)

    def points(self, rows: Sequence[int]) -> Floats:
        return self.run.points(rows)

    def values(self, subject: int, rows: Sequence[int]) -> Values:
        return self.run.values(self.requirement, rows)


def domain_of(objective: Objective) -> Domain:
    return objective._domain
