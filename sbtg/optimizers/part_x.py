"""Part-X inside the framework."""

from typing import Any, Self

import numpy as np

import partx
from partx.algorithm.certification import Certification, certification_streams
from partx.algorithm.loop import Loop
from partx.algorithm.partition import Partition
from partx.algorithm.scheduler import Scheduler
from partx.algorithm.settings import check_budget, for_noise, is_guided, least_budget
from partx.algorithm.split import Split, holdout_of
from partx.algorithm.summary import summarize
from partx.base.errors import InputError
from partx.models.acquisition import MOST_AXES
from sbtg.evaluation.description import Description
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.objective import Handover, Objective
from sbtg.optimizers.base import BuiltIn, Recipe, Strategy, named_surrogate
from sbtg.optimizers.part_x_information import TraceInformation
from sbtg.optimizers.searches import PlugInSearch, SearchSource

_REVISIONS = {"partx": 5, "partx-paper": 1}


class PartX(BuiltIn):
    """Part-X, the default, which finds violations, maps them, and bounds their share.

    Its name is "partx". Each run's `partition` holds its map, as a `partx.Result`.

    Args:
        **settings: any of the settings that `partx.Settings` lists. Here `surrogate` may also be
            "matern", "gaussian" or "gpytorch".

    Attributes:
        settings: all of its settings, with the defaults filled in, as a `partx.Settings`.

    Example:
        ```python
        import sbtg

        problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=60)
        result = sbtg.falsify(problem, optimizer=sbtg.PartX(holdout=0.5), options=options)
        print(result.volume, len(result.best.partition.regions))
        ```
    """

    def __init__(self, **settings: Any) -> None:
        self._name, self._changes = "partx", settings
        self.settings = partx.Settings(**_resolved(settings))

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """Part-X with the algorithm and parameters of its paper.

        Its name is "partx-paper". It gives an estimate and a map, but no bound unless you set
        `holdout` or `Options.certify`.

        Args:
            **settings: those to change from the paper's, as for `PartX`.

        Example:
            ```python
            import sbtg

            problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=60)
            print(sbtg.falsify(problem, optimizer=sbtg.PartX.paper(branches=3), options=options))
            ```
        """
        optimizer = cls(**settings)
        optimizer._name = "partx-paper"
        optimizer.settings = partx.Settings.paper(**_resolved(settings))
        return optimizer

    def optimize(self, objective: Objective) -> partx.Result:
        """Spend the rest of the budget on Part-X, from within an optimizer of your own.

        Args:
            objective: the one that your optimizer was given.

        Returns:
            Part-X's regions and its volume.

        Example:
            ```python
            import sbtg

            def middle_first(objective):
                objective(objective.bounds.mean(axis=1))
                return sbtg.PartX().optimize(objective)

            problem, options = sbtg.load_problem("himmelblau"), sbtg.Options(budget=40)
            print(sbtg.falsify(problem, optimizer=middle_first, options=options))
            ```
        """
        handover, search, certification = _kept_in(objective, self.settings)
        # The framework certifies after a subclass. It cannot know that a plug-in wants a bound.
        holdout = self.settings.holdout if type(self).optimize is PartX.optimize else 0.0
        to_start = max(least_budget(self.settings, len(objective.names)) - handover.count, 0)
        draws = min(int(holdout * objective.remaining), max(objective.remaining - to_start, 0))
        budget = handover.count + objective.remaining
        split = Split(holdout=1.0, least=budget - draws - certification.draws)
        handover.cut_short, handover.salts_draws = False, handover.run.salts_draws
        search.begin()
        Scheduler(handover, search, certification, split).run(budget)
        earned = certification.draws and not handover.cut_short
        return summarize(search.partition(), certification.ledgers[0].volume() if earned else None)

    def _recipe(self) -> Recipe:
        revision = _REVISIONS[self._name]
        resolved = dict(self.settings)
        return Recipe(self._name, revision, self._changes, resolved, _PartXStrategy, MOST_AXES)


class _PartXStrategy(Strategy):
    optimizer: PartX

    def __init__(self, optimizer: PartX, record: dict[str, Any]) -> None:
        super().__init__(optimizer, record)
        self._is_ours = self.gains_from_asynchrony = type(optimizer).optimize is PartX.optimize
        self.distinct = self._is_ours and optimizer._name == "partx"
        self.learns = is_guided(optimizer.settings)

    def searches(self, evaluator: RunEvaluator) -> list[SearchSource]:
        requirements, optimizer = range(evaluator.requirements), self.optimizer
        if not self._is_ours:
            return [_SubclassSearch(evaluator, each, optimizer) for each in requirements]
        return [
            _PartXSearch(evaluator, each, optimizer.settings, evaluator.streams.for_search())
            for each in requirements
        ]

    def split(self, description: Description) -> Split | None:
        """It certifies unless it is told not to. The options overrule its settings."""
        least = least_budget(self.optimizer.settings, len(description.space.names))
        check_budget(description.budgets[0], least)
        holdout = holdout_of(self.optimizer.settings)
        if description.certify == 0 or (holdout == 0 and not description.asks_for_draws):
            return None
        return description.split(description.certify or holdout or None, least, stepwise=True)


class _PartXSearch(Loop, SearchSource):
    """The loop, with what the framework knows of the inputs, the formula and the traces."""

    evaluator: RunEvaluator

    def __init__(
        self,
        evaluator: RunEvaluator,
        requirement: int,
        settings: partx.Settings,
        rng: np.random.Generator,
    ) -> None:
        space = evaluator.runner.space
        settings = for_noise(settings) if space.stochastic else settings
        super().__init__(evaluator, requirement, space.domain(), settings, rng, evaluator.tried)

    def side_information(self) -> TraceInformation:
        return TraceInformation(self.evaluator, self.requirement)

    def on_labelled(self, partition: Partition) -> None:
        self.evaluator.show_progress(lambda: summarize(partition, None))


class _SubclassSearch(PlugInSearch):
    def __init__(self, evaluator: RunEvaluator, requirement: int, optimizer: PartX) -> None:
        super().__init__(evaluator, requirement, optimizer.optimize)
        self._settings = optimizer.settings

    def partition(self) -> Partition:
        _, search, _ = _kept_in(self.objective, self._settings)
        return search.partition()


def _kept_in(
    objective: Objective, settings: partx.Settings
) -> tuple[Handover, _PartXSearch, Certification]:
    """What `optimize` goes on with when the run is extended."""
    if "Part-X" not in objective.state:
        handover = Handover(objective)
        space = handover.run.runner.space
        search = _PartXSearch(handover.run, handover.requirement, settings, objective.rng)
        certification = Certification(
            handover,
            space.domain(),
            lambda: certification_streams(objective.rng),
            stochastic=space.stochastic,
        )
        objective.state["Part-X"] = handover, search, certification
    kept: tuple[Handover, _PartXSearch, Certification] = objective.state["Part-X"]
    return kept


def _resolved(settings: dict[str, Any]) -> dict[str, Any]:
    for key in ("sampler", "branching"):
        if isinstance(settings.get(key), str):
            raise InputError(f"{key} takes an object, so it can only be set from Python.")
    return {k: named_surrogate(v) if k == "surrogate" else v for k, v in settings.items()}
