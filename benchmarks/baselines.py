"""Optimizers to compare ours with, as plug-ins."""

import itertools

import numpy as np


def corners(objective):
    """Random corners of the box."""
    lower, upper = objective.bounds.T
    while objective.remaining:
        objective(np.where(objective.rng.random(len(lower)) < 0.5, lower, upper))


def tpe(objective):
    """Optuna's tree-structured Parzen estimator, at its defaults."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = optuna.samplers.TPESampler(seed=int(objective.rng.integers(2**32)))
    study = optuna.create_study(sampler=sampler)
    axes = list(zip(objective.names, objective.bounds, strict=True))
    while objective.remaining:
        trial = study.ask()
        value = objective([trial.suggest_float(name, *ends) for name, ends in axes])
        study.tell(trial, np.inf if np.isnan(value) else value)


def evolution(objective):
    """SciPy's differential evolution, with a small population."""
    from scipy.optimize import differential_evolution

    def values(columns):
        return np.nan_to_num(objective(columns.T), nan=1e30, posinf=1e30)

    while objective.remaining:
        differential_evolution(
            values,
            objective.bounds,
            init=objective.sample(30),
            rng=objective.rng,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )


def axis_by_axis(objective):
    """From the best of 150 random corners, SciPy's bounded line search along each axis in turn."""
    from scipy.optimize import minimize_scalar

    lower, upper = objective.bounds.T
    objective(np.where(objective.rng.random((150, len(lower))) < 0.5, lower, upper))

    def along(position, axis):
        x = objective.x[np.nanargmin(objective.y)].copy()
        x[axis] = position
        return np.nan_to_num(objective(x), nan=1e30, posinf=1e30)

    for axis in itertools.cycle(range(len(lower))):
        ends = objective.bounds[axis]
        for end in ends:  # which the line search never tries
            along(end, axis)
        options = {"maxiter": 7, "xatol": 1e-3 * np.ptp(ends)}
        minimize_scalar(along, bounds=ends, args=(axis,), options=options)


PLUG_INS = {"corners": corners, "tpe": tpe, "evolution": evolution, "axes": axis_by_axis}
