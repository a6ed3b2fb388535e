"""The direction of a slanted border, as a weighted sum of quantities with round weights."""

import numpy as np

from partx.base.arrays import Bools, Floats

_MOST_TERMS = 8
# A term must have this part of the greatest term's effect.
_LEAST_EFFECT = 0.1
_RIDGE, _STEPS = 0.1, 12


def slant_between(
    columns: dict[str, Floats], risky: Bools, ridge: float = _RIDGE, steps: int = _STEPS
) -> dict[str, float] | None:
    """The weights that best part the risky points from the others; None if one quantity does."""
    varying = {n: c for n, c in columns.items() if not np.isnan(c).any() and np.ptp(c)}
    if len(varying) < 2 or risky.all() or not risky.any():
        return None
    names, table = np.array(list(varying), dtype=object), np.column_stack(list(varying.values()))
    spreads = table.std(axis=0)
    table = (table - table.mean(axis=0)) / spreads
    effects = np.abs(_logistic_weights(table, risky, ridge, steps))
    kept = np.argsort(-effects, kind="stable")[:_MOST_TERMS]
    kept = kept[effects[kept] > _LEAST_EFFECT * effects.max()]
    if len(kept) < 2:
        return None
    weights = _logistic_weights(table[:, kept], risky, ridge, steps) / spreads[kept]
    rounded = (float(f"{each:.2g}") for each in weights / weights[0])
    return dict(zip(names[kept], rounded, strict=True))


def _logistic_weights(table: Floats, risky: Bools, ridge: float, steps: int) -> Floats:
    """By Newton's method, with steps kept short. The constant's weight is left out."""
    from scipy.special import expit

    terms = np.column_stack([table, np.ones(len(table))])
    weights, penalty = np.zeros(terms.shape[1]), ridge * np.eye(terms.shape[1])
    for _ in range(steps):
        chances = expit(terms @ weights)
        curvature = (terms.T * (chances * (1 - chances))) @ terms + penalty
        step = np.linalg.solve(curvature, terms.T @ (risky - chances) - penalty @ weights)
        weights += step * min(1.0, (3 + np.abs(weights).max()) / (np.abs(step).max() + 1e-12))
    return weights[:-1]
