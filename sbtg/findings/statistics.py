"""Figures over a campaign's runs."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sbtg.findings.history import History


@dataclass(frozen=True)
class Mean:
    """The mean of a figure over a campaign's runs, as `Statistics` gives it.

    Its interval shows how the runs scatter. It is no bound on the true volume, since the runs may
    share a bias: take that from `Result.volume`.

    Attributes:
        mean: the mean over the runs.
        standard_error: the mean's standard error; None for one run.
        lower: the lower end of Student's 95% interval; None for one run.
        upper: its upper end; None for one run.
    """

    mean: float
    standard_error: float | None
    lower: float | None
    upper: float | None


def mean_of(values: Sequence[float]) -> Mean | None:
    from scipy.special import stdtrit

    if len(values) < 2:
        return Mean(values[0], None, None, None) if values else None
    mean, error = float(np.mean(values)), float(np.std(values, ddof=1)) / math.sqrt(len(values))
    margin = float(stdtrit(len(values) - 1, 0.975)) * error
    return Mean(mean, error, mean - margin, mean + margin)


class Statistics:
    """Figures over the runs that finished or falsified, as `Result.statistics` gives them.

    A figure that no run gives is None.

    Attributes:
        runs: how many such runs there are.
        falsified: how many of them found a violation.
        falsification_rate: the fraction of them that did.
        mean_simulations: the mean number of simulations up to the first violation, over the runs
            that found one.
        median_simulations: the median of the same numbers.
        min_robustness: the least `min_robustness` of any run.
        volume: the `Mean` of the runs' estimates of the violating share; None if runs stopped at a
            violation.
        label_volume: likewise, of the share that Part-X did not label satisfying.

    Example:
        ```python
        import sbtg

        options = sbtg.Options(budget=30, runs=3, stop_on_violation=True)
        figures = sbtg.falsify(sbtg.load_problem("himmelblau"), options=options).statistics
        print(figures.falsification_rate, figures.mean_simulations)
        ```
    """

    def __init__(self, runs: Sequence[History], stopping: bool) -> None:
        counted = [run for run in runs if run.finished or run.falsified]
        firsts = [run.first_falsification for run in counted if run.first_falsification]
        least = [run.min_robustness for run in runs if run.min_robustness is not None]
        mapped = [] if stopping and firsts else [run for run in runs if run.finished]
        self._partitions = [run.partition for run in mapped if run.partition]
        self.runs, self.falsified = len(counted), len(firsts)
        self.falsification_rate = len(firsts) / len(counted) if counted else None
        self.mean_simulations = float(np.mean(firsts)) if firsts else None
        self.median_simulations = float(np.median(firsts)) if firsts else None
        self.min_robustness = min(least, default=None)
        # A run that stops at its first violation always ends on one, which biases its estimate.
        estimates = [run.volume.estimate for run in counted if run.finished and run.volume]
        self.volume = None if stopping and firsts else mean_of(estimates)
        self.label_volume = mean_of([partition.label_volume for partition in self._partitions])

    def quantile_volume(self, quantile: float = 0.5) -> Mean | None:
        """Give the mean over the runs of `partx.Result.quantile_volume`.

        Args:
            quantile: the quantile of the models' predictions; a larger one is more cautious.

        Returns:
            The mean; None if no run has Part-X's regions, or if runs stopped at a violation.

        Example:
            ```python
            import sbtg

            options = sbtg.Options(budget=30, runs=2)
            result = sbtg.falsify(sbtg.load_problem("himmelblau"), options=options)
            print(result.statistics.quantile_volume(0.95).mean)
            ```
        """
        return mean_of([partition.quantile_volume(quantile) for partition in self._partitions])

    def __repr__(self) -> str:
        return f"Statistics({', '.join(f'{k}={v!r}' for k, v in statistics_to_dict(self).items())})"


def statistics_to_dict(statistics: Statistics) -> dict[str, Any]:
    public = {name: value for name, value in vars(statistics).items() if not name.startswith("_")}
    return {name: asdict(v) if isinstance(v, Mean) else v for name, v in public.items()}
