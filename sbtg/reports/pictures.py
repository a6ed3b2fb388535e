"""The figures that are worth a place in the report. Each is None where it would say nothing."""

import base64

import numpy as np
from matplotlib.figure import Figure

from sbtg import plots
from sbtg.findings.campaign import Findings
from sbtg.findings.importance import Importance
from sbtg.plots.effects import draw_effects, telling_factors
from sbtg.plots.factors import ranked_factors
from sbtg.plots.regions import draw_map
from sbtg.plots.style import png

# Fewer evaluations than this show no shape, and the table of runs says all that there is.
_LEAST_POINTS = 5
# Among many inputs, a map shows two that have this share of the importance together, and at least
# the second figure each. Otherwise what it hides decides, and it is a picture of noise.
_MAPPED_TOGETHER, _MAPPED_EACH = 0.8, 0.05


def worst_case(findings: Findings) -> str | None:
    worst = findings.best.worst
    if worst is None or len(worst.trace) < 2:
        return None
    return _address(plots.counterexample(findings))


def progress(findings: Findings) -> str | None:
    judged = [run.y[~run.inconclusive & np.isfinite(run.y)] for run in findings.runs]
    if max(map(len, judged)) < _LEAST_POINTS or not np.ptp(np.concatenate(judged)):
        return None
    return _address(plots.convergence({findings.description.optimizer["name"]: findings}))


def volumes(findings: Findings) -> str | None:
    estimates = [run.volume.estimate for run in findings.runs if run.volume]
    return _address(plots.volume(findings)) if len(estimates) > 1 and any(estimates) else None


def effects(findings: Findings, importance: Importance) -> str | None:
    factors = telling_factors(findings.description.space, importance)
    finite = sum(int(np.isfinite(run.y).sum()) for run in findings.runs)
    if not factors or finite < _LEAST_POINTS or len(findings.names) == 1:  # which the map shows
        return None
    return _address(draw_effects(findings, factors))


def violation_map(findings: Findings, importance: Importance) -> str | None:
    """It paints only regions that the run has recorded: to fit new ones would take long."""
    best, columns = findings.best, _mapped_columns(findings, importance)
    if not columns or best.evaluations - best.failed < _LEAST_POINTS:
        return None
    regions = best.partition.regions if best.partition and best.finished else ()
    return _address(draw_map(findings, columns, regions))


def _mapped_columns(findings: Findings, importance: Importance) -> list[int]:
    if len(findings.names) <= 2:
        return list(range(len(findings.names)))
    pair = ranked_factors(findings.description.space, importance)[:2]
    shares = [factor.share for factor in pair if len(factor.columns) == 1]
    if len(shares) < 2 or sum(shares) < _MAPPED_TOGETHER or min(shares) < _MAPPED_EACH:
        return []
    return sorted(factor.columns[0] for factor in pair)


def _address(figure: Figure) -> str:
    return f"data:image/png;base64,{base64.b64encode(png(figure)).decode()}"
