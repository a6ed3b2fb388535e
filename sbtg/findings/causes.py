"""The inputs that a failure mode's rule may name: those that act in time and are seen to matter."""

import contextlib
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.base.errors import InputError
from sbtg.findings.campaign import Findings
from sbtg.findings.samples import HUGE, JudgedSamples
from sbtg.findings.sensitivity import LEAST_SAMPLES, MODEL_SIZE, Sensitivity, far_apart
from sbtg.traces.trace import Trace

# An input with less than this part of the greatest effect plays no part in a mode.
_IDLE = 0.01
# A model that predicts less of the variance than this cannot say which inputs are idle.
_TRUSTED = 0.5
# Each axis costs a prediction over all the others, so only so many of the likeliest are tried.
_MOST_AXES = 60
# So many of a mode's traces are read to see when it happens, and so many margins are modelled.
_MOST_TRACES, _MOST_MARGINS = 40, 4


class Effects(NamedTuple):
    """What a model of the samples says of each axis.

    Attributes:
        relative: its effect over the greatest; 0 for an idle one.
        beyond_doubt: whether that is more than the model's error, and shows in each half of the
            samples too. An effect that is there by chance seldom does.
    """

    relative: Floats
    beyond_doubt: Bools


def effects_on(values: Floats, unit: Floats) -> Effects | None:
    """None if no model can tell."""
    if not (model := _model(values, unit)) or model.explained < _TRUSTED:
        return None
    relative = _relative(model, model.sharpest_axes(_MOST_AXES), unit.shape[1])
    certain, rows = relative > 1 - model.explained, far_apart(unit, MODEL_SIZE)
    for half in (rows[::2], rows[1::2]):
        own = _model(values[half], unit[half])
        certain &= own is not None and _relative(own, np.flatnonzero(relative), len(certain)) > 0
    return Effects(relative, certain)


def _model(values: Floats, unit: Floats) -> Sensitivity | None:
    return Sensitivity(unit, values) if len(unit) >= LEAST_SAMPLES and np.ptp(values) else None


def _relative(model: Sensitivity, axes: Ints, count: int) -> Floats:
    """For all `count` axes. Only the given ones can have an effect."""
    effects = np.zeros(count)
    effects[axes] = model.shares([[axis] for axis in axes.tolist()])
    effects /= effects.max() or 1.0
    return np.where(effects >= _IDLE, effects, 0.0)


def matter_to_margins(findings: Findings, samples: JudgedSamples, members: Ints) -> Bools:
    """The axes that move any of the margins that must all be negative for these violations.

    The robustness is their maximum, which may be hard to model where each of them is easy.
    """
    found = np.zeros(samples.x.shape[1], dtype=bool)
    formula = findings.formula(findings.subject)
    traces = _traces(findings, samples, np.arange(len(samples.x)))
    example = next((row for row in members.tolist() if row in traces), None)
    if not formula or example is None:
        return found
    guide = formula.guide()
    traces = {row: guide.with_truths(trace) for row, trace in traces.items()}
    read = guide.outputs or ()
    rows = np.array([row for row, trace in traces.items() if all(n in trace for n in read)])
    if example not in rows:
        return found
    rows = rows[far_apart(samples.unit[rows], MODEL_SIZE)]

    def margins(disjunct: int, row: int) -> Floats:
        bundle = {name: traces[row][name][None] for name in read}
        return np.asarray(guide.margins(disjunct, traces[row].times, bundle)[0])

    disjunct = min(range(guide.disjuncts), key=lambda each: margins(each, example).max())
    for values in np.array([margins(disjunct, row) for row in rows.tolist()]).T[:_MOST_MARGINS]:
        known = np.abs(values) < HUGE
        if effects := effects_on(values[known], samples.unit[rows[known]]):
            found |= effects.beyond_doubt
    return found


def act_in_time(findings: Findings, samples: JudgedSamples, members: Ints) -> Bools:
    """The axes that act before the violation has happened, in each member that kept a trace.

    One that comes too late in any of them is nothing that they need to have in common.
    """
    space, timely = findings.description.space, np.ones(samples.x.shape[1], dtype=bool)
    if (space.signals or space.events) and (formula := findings.formula(findings.subject)):
        traces = list(_traces(findings, samples, members).items())
        for row, trace in traces[:: 1 + len(traces) // _MOST_TRACES]:
            with contextlib.suppress(InputError):  # it was thinned to other outputs
                if breach := formula.breach(trace, thinned=True):
                    timely &= space.onsets(samples.x[row]) <= breach.time
    return timely


def _traces(findings: Findings, samples: JudgedSamples, rows: Ints) -> dict[int, Trace]:
    """Those that were kept, by their rows among the samples."""
    found = {}
    for sample, (index, row) in zip(rows.tolist(), samples.places[rows].tolist(), strict=True):
        run = findings.runs[index]
        if trace := (run.trace if row == run.best_row else None) or run.traces.get(row):
            found[sample] = trace
    return found
