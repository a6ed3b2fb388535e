"""The inputs, and the spans of signals, that are worth a side of a plot."""

from typing import NamedTuple

import numpy as np

from sbtg.findings.importance import Importance
from sbtg.inputs.space import Space

# Below this share of the importance, an input's effect is lost in the scatter that others cause.
MATTERS = 0.03


class Factor(NamedTuple):
    """One number of an input, or a signal over some time: its `columns`, and its importance."""

    title: str
    columns: list[int]
    share: float


def ranked_factors(space: Space, importance: Importance) -> list[Factor]:
    """The most important first; none if the evidence ranks none."""
    shares = dict(importance)
    for name, parts in importance.parts.items():
        shares |= {part: importance[name] * share for part, share in parts.items()}
    factors = [
        Factor(name, [column], shares[name])
        for column, name in enumerate(space.names)
        if name in shares
    ]
    for name, spans in importance.when.items():
        points = space.columns[name].start + np.arange(space.control_points[name].free_values)
        groups = np.array_split(points, len(spans)) if spans else []
        for (start, end, share), columns in zip(spans, groups, strict=True):
            title = f"{name}, time {start:.3g} to {end:.3g}"
            factors.append(Factor(title, columns.tolist(), importance[name] * share))
    return sorted(factors, key=lambda factor: -factor.share)


def single_factors(space: Space) -> list[Factor]:
    """Every axis by itself, unranked."""
    return [Factor(name, [column], 0.0) for column, name in enumerate(space.names)]
