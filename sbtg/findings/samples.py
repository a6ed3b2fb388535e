"""All of a campaign's judged samples of one requirement, ready for a model."""

from dataclasses import dataclass

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.models.view import finite
from sbtg.findings.campaign import Findings

HUGE = 1e100
"""A simulator may give the greatest float for "none". No model or plot could compute with it."""


@dataclass(frozen=True)
class JudgedSamples:
    """The distinct points whose verdict is known, from all runs.

    Attributes:
        x: (n, d) their vectors.
        unit: (n, d) the same in the unit cube, as a model should see them.
        values: what an optimizer gets for them.
        parts: (n, parts) the robustness of the requirement's parts.
        places: (n, 2) the index of each one's run, and its row there.
    """

    x: Floats
    unit: Floats
    values: Floats
    violated: Bools
    parts: Floats
    places: Ints


def judged_samples(findings: Findings) -> JudgedSamples:
    runs, space = findings.runs, findings.description.space
    x = np.concatenate([run.x for run in runs])
    rows = np.flatnonzero(~np.concatenate([run.inconclusive for run in runs]))
    if not space.stochastic:  # runs meet at the corners, and a repeat is no more evidence
        rows = rows[np.sort(np.unique(x[rows], axis=0, return_index=True)[1])]
    # Evaluations from a version-1 store have no parts.
    width = len(findings.part_names)
    parts = [
        run.parts if run.parts.shape[1] == width else np.full((run.evaluations, width), np.nan)
        for run in runs
    ]
    places = [(index, row) for index, run in enumerate(runs) for row in range(run.evaluations)]
    return JudgedSamples(
        x=x[rows],
        unit=space.unit(x[rows]),
        values=np.concatenate([run.values.y for run in runs])[rows],
        violated=np.concatenate([run.violated for run in runs])[rows],
        parts=np.concatenate(parts)[rows],
        places=np.array(places, dtype=np.int64).reshape(-1, 2)[rows],
    )


def without_huge(values: Floats) -> Floats:
    """With infinities in place of those that are `HUGE`."""
    return np.where(np.abs(values) >= HUGE, np.copysign(np.inf, values), values)


def smooth_values(values: Floats, violated: Bools) -> Floats:
    """The values for a model. Where the robustness is 0 on a whole side, the verdict stands in."""
    values = finite(without_huge(values))
    flat = np.abs(values) < 1e-50
    if not flat.any():
        return values
    step = float(np.abs(values[~flat]).mean()) if not flat.all() else 1.0
    return np.where(flat, np.where(violated, -step, step), values)
