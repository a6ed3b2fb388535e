"""The parameters of Part-X."""

from typing import Any, Self

import numpy as np
from pydantic import Field

from partx.algorithm.branching import BranchingRule, RandomAxis, SensitiveAxis
from partx.algorithm.samplers import ExpectedImprovement, LevelSeeking, Sampler
from partx.base.errors import InputError
from partx.base.validation import Validated
from partx.models.kriging import Kriging, NoisyKriging
from partx.models.surrogate import Surrogate

# A random simulator's region is labelled if, at every point, the other outcome is rarer than this.
TOLERANCE = 0.01


class Settings(Validated):
    """The parameters of Part-X. Give each by name; the symbols are the paper's.

    Attributes:
        initial_samples: n₀, the samples that a region needs before its model is trusted. None is
            10, or one more than the number of inputs if that is greater.
        adaptive_samples: n_BO, the samples that the sampler adds to each new region.
        continued_samples: n_c, the samples shared among the labelled regions in each iteration.
        rounds: R, the Monte Carlo rounds that estimate a region's extreme quantiles.
        round_size: M, the points in each round.
        branches: B, the parts that a region is cut into.
        significance: δ_C, the level of the quantiles behind a label.
        min_side: δ_v; only sides longer than this fraction of the box's are cut.
        holdout: the fraction of the budget for the random draws that give a bound; 0 gives none.
            Unless you set it, the default is not used, and the split follows what the search finds.
        best_first: sample the whole box before any cut, then cut the most doubtful regions first.
        refine: search round the best points, whatever their regions' labels.
        cautious: label a region only if its samples span it and its faces and corners agree.
        guided: begin with the portfolio search for a first violation, over the whole box. None does
            so, unless `best_first` or `refine` is off, or `initial_samples`, `sampler` or
            `branching` is changed: those say how the search is to begin.
        surrogate: what fits a model in each region.
        sampler: what chooses a region's next sample.
        branching: what chooses the axis along which a region is cut.

    Example:
        ```python
        import partx

        settings = partx.Settings(branches=3, holdout=0.5)
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60, settings=settings))
        ```
    """

    initial_samples: int | None = Field(default=None, ge=2)
    adaptive_samples: int = Field(default=10, ge=1)
    continued_samples: int = Field(default=40, ge=1)
    rounds: int = Field(default=4, ge=2)
    round_size: int = Field(default=128, ge=1)
    branches: int = Field(default=2, ge=2)
    significance: float = Field(default=0.002, gt=0, lt=1)
    min_side: float = Field(default=0.001, gt=0, le=1)
    holdout: float = Field(default=0.2, ge=0, lt=1)
    best_first: bool = True
    refine: bool = True
    cautious: bool = True
    guided: bool | None = None
    surrogate: Surrogate = Kriging()
    sampler: Sampler = LevelSeeking()
    branching: BranchingRule = SensitiveAxis()

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """Give the paper's algorithm, with the parameters of its first table.

        Args:
            **changes: the settings to change from the paper's.

        Example:
            ```python
            import partx

            settings = partx.Settings.paper(branches=3)
            assert (settings.significance, settings.branches) == (0.05, 3)
            ```
        """
        printed: dict[str, Any] = {
            "initial_samples": 10,
            "continued_samples": 100,
            "rounds": 10,
            "round_size": 100,
            "significance": 0.05,
            "holdout": 0.0,
            "best_first": False,
            "refine": False,
            "cautious": False,
            "surrogate": Kriging(kernel="gaussian", prior=False),
            "sampler": ExpectedImprovement(),
            "branching": RandomAxis(),
        }
        return cls(**(printed | changes))


def initial_samples(settings: Settings, dimension: int) -> int:
    """n₀. With fewer samples than one more than the inputs, not even a slope is determined."""
    return settings.initial_samples or max(10, dimension + 1)


def is_guided(settings: Settings) -> bool:
    if settings.guided is not None:
        return settings.guided
    deciding = ("best_first", "refine", "initial_samples", "sampler", "branching")
    return all(getattr(settings, name) == Settings.model_fields[name].default for name in deciding)


def least_budget(settings: Settings, dimension: int) -> int:
    """What Algorithm 1 needs for the first region. The portfolio needs none for each input."""
    return (
        initial_samples(settings, 1 if is_guided(settings) else dimension)
        + settings.adaptive_samples
    )


def check_budget(budget: int, least: int) -> None:
    if not isinstance(budget, int | np.integer):
        raise InputError(f"The budget must be a whole number, not {budget!r}.")
    if budget < least:
        raise InputError(
            f"A budget of {budget} is too small for Part-X to start: give it at least {least}."
        )


class NoisySettings(Settings):
    """Those for a random simulator: the models have a nugget, and the labels a tolerance."""


def for_noise(settings: Settings) -> NoisySettings:
    """The same settings. A surrogate of the user's own is kept: it must allow for noise itself."""
    values = dict(settings)
    if type(surrogate := settings.surrogate) is Kriging:
        values["surrogate"] = NoisyKriging(kernel=surrogate.kernel, prior=surrogate.prior)
    return NoisySettings(**values)
