"""Which of a campaign's stored bounds may be shown as a guarantee."""

from typing import NamedTuple

import numpy as np

from sbtg.findings.campaign import Findings
from sbtg.findings.pooling import pooled_volume


class Bound(NamedTuple):
    """A distribution-free 95% interval on the violating share."""

    lower: float
    upper: float
    draws: int | None


def guaranteed_bound(findings: Findings) -> Bound | None:
    """None if none was earned, or if we cannot vouch for the one on record."""
    volume = pooled_volume(findings)
    if volume is None or volume.upper is None or findings.claimed or is_outdated(findings):
        return None
    return Bound(volume.lower or 0.0, volume.upper, volume.draws)


def is_outdated(findings: Findings) -> bool:
    """Whether a bound is older than verdicts, and took inconclusive evaluations for satisfied."""
    return any(run.by_sign and (run.inconclusive & ~np.isnan(run.y)).any() for run in findings.runs)
