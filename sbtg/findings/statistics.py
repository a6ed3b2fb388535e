"""Figures over a campaign's runs."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sbtg.findings.history import History


@dataclass(frozen=True)
class Mean:
    """A mean over runs, its standard error and its 95% Student interval; None for one run.

    It shows how the runs scatter. It bounds no true volume: the runs may share a bias.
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
    """Over the runs that finished or falsified. A figure that no run gives is None.

    Attributes:
        falsified: how many of the `runs` found a violation; `falsification_rate` is their share.
        mean_simulations, median_simulations: up to the first violation, over those runs only.
        min_robustness: the least of all.
        volume, label_volume: the means of the runs' estimates and of their volumes by labels.
            None if runs stopped at a violation.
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
        """The mean of the runs' volumes by this quantile."""
        return mean_of([partition.quantile_volume(quantile) for partition in self._partitions])

    def __repr__(self) -> str:
        return f"Statistics({', '.join(f'{k}={v!r}' for k, v in statistics_to_dict(self).items())})"


def statistics_to_dict(statistics: Statistics) -> dict[str, Any]:
    public = {name: value for name, value in vars(statistics).items() if not name.startswith("_")}
    return {name: asdict(v) if isinstance(v, Mean) else v for name, v in public.items()}
