"""Part-X inside the framework."""

import contextlib
from typing import Any, Self

import numpy as np

import partx
from partx.algorithm.assessment import partition_samples
from partx.algorithm.certifier import Certifier
from partx.algorithm.loop import Loop
from partx.algorithm.noise import for_noise
from partx.algorithm.partition import Partition
from partx.algorithm.settings import check_budget, least_budget
from partx.algorithm.summary import summarize
from partx.base.arrays import Floats
from partx.base.errors import InputError
from partx.base.values import Values
from partx.bounds.streams import certification_stream
from sbtg.evaluation.evaluator import Stop
from sbtg.evaluation.objective import Objective, show_progress, space_of
from sbtg.optimizers.base import BuiltIn, Recipe, domain_of
from sbtg.optimizers.scouts.insight import TraceInsight
from sbtg.optimizers.surrogates import named_surrogate
from sbtg.requirements.judgement import as_values

_REVISIONS = {"partx": 3, "partx-paper": 1}


class PartX(BuiltIn):
    """Falsifies, maps the violations, and bounds their volume.

    It takes the options of `partx.Settings`. A run's `partition` is its `partx.Result`.
    """

    def __init__(self, **settings: Any) -> None:
        self._name, self._changes = "partx", settings
        self.settings = partx.Settings(**_resolved(settings))

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The paper's algorithm and parameters, with any changes."""
        optimizer = cls(**settings)
        optimizer._name = "partx-paper"
        optimizer.settings = partx.Settings.paper(**_resolved(settings))
        return optimizer

    def optimize(self, objective: Objective) -> partx.Result:
        """For a plug-in that hands its work on to Part-X, or for a subclass's own `optimize`."""
        # The framework certifies after a subclass. It cannot know that a plug-in wants a bound.
        share = self.settings.holdout if type(self).optimize is PartX.optimize else 0.0
        to_start = max(least_budget(self.settings, len(objective.names)) - len(objective.y), 0)
        draws = min(int(share * objective.remaining), max(objective.remaining - to_start, 0))
        volume = None
        with contextlib.suppress(Stop):
            self._search(objective, leave=draws)
            volume = _certify(objective)
        return summarize(self._partition(objective), volume)

    def _explore(self, objective: Objective) -> Any:
        if type(self).optimize is not PartX.optimize:
            return self.optimize(objective)
        self._search(objective)
        return None

    def _search(self, objective: Objective, leave: int = 0) -> None:
        # A loop that is stopped in the middle of a step cannot go on, so it is put back only after.
        search = objective.state.pop("search", None)
        search = search or _Search(objective, self._settings_for(objective))
        while objective.remaining > leave:
            search.catch_up()
            search.loop.step(search.loop.partition.count + objective.remaining - leave)
            if search.loop.labelled:
                show_progress(objective, lambda: summarize(search.loop.partition, None))
        objective.state["search"] = search

    def _partition(self, objective: Objective) -> Partition:
        if search := objective.state.get("search"):
            search.catch_up()
            partition: Partition = search.loop.partition
            if np.array_equal(partition.x, objective.x):
                return partition
        values = as_values([evaluation.judgement for evaluation in objective.history])
        rng = np.random.default_rng(0)
        settings = self._settings_for(objective)
        return partition_samples(objective.x, values, domain_of(objective), settings, rng)

    def _settings_for(self, objective: Objective) -> partx.Settings:
        return for_noise(self.settings) if space_of(objective).stochastic else self.settings

    def _settings(self) -> partx.Settings:
        return self.settings

    def _check(self, dimension: int, budget: int) -> None:
        check_budget(budget, least_budget(self.settings, dimension))

    def _recipe(self) -> Recipe:
        return Recipe(self._name, _REVISIONS[self._name], self._changes, dict(self.settings))


class _Search:
    """Part-X's loop on an objective."""

    def __init__(self, objective: Objective, settings: partx.Settings) -> None:
        self._objective = objective
        self._seen = 0
        self._own: set[bytes] = set()
        domain = domain_of(objective)
        self._insight = TraceInsight(objective, domain)
        self.loop = Loop(self._evaluate, domain, settings, objective.rng, self._insight)

    def catch_up(self) -> None:
        """Learn from what others evaluated: earlier phases, and other requirements' searches."""
        history = self._objective.history
        new = [each for each in history[self._seen :] if each.x.tobytes() not in self._own]
        self._seen = len(history)
        self._own.clear()
        if new:
            values = as_values([evaluation.judgement for evaluation in new])
            self.loop.absorb(np.array([evaluation.x for evaluation in new]), values)

    def _evaluate(self, x: Floats) -> Values:
        if self.loop.hunting and self._insight.wants_traces:
            y = np.full(len(x), np.inf)
            evaluations = self._objective.evaluate(x)
            y[self._objective.feasible(x)] = [each.judgement.value for each in evaluations]
        else:
            y = self._objective(x)
        points = [point.tobytes() for point in x]
        self._own.update(points)
        recent = self._objective.history[self._seen :]
        doubtful = {each.x.tobytes() for each in recent if each.judgement.inconclusive}
        return Values(y, np.array([point in doubtful for point in points], dtype=bool))


def _certify(objective: Objective) -> partx.Volume | None:
    """Spend the rest of the budget on random draws, which join those of earlier calls."""
    certifier: Certifier | None = objective.state.get("certifier")
    if objective.remaining:
        certifier = objective.state["certifier"] = certifier or Certifier(
            domain_of(objective),
            certification_stream(objective.rng),
            stochastic=space_of(objective).stochastic,
        )
        certifier.learn(objective.x, as_values([each.judgement for each in objective.history]))
        while objective.remaining:
            asked = certifier.ask(objective.remaining)
            drawn = objective.evaluate(asked.x)
            certifier.tell(asked, as_values([each.judgement for each in drawn]))
    return certifier.ledger.volume() if certifier else None


def _resolved(settings: dict[str, Any]) -> dict[str, Any]:
    for key in ("sampler", "branching"):
        if isinstance(settings.get(key), str):
            raise InputError(f"{key} takes an object, so it can only be set from Python.")
    return {k: named_surrogate(v) if k == "surrogate" else v for k, v in settings.items()}
