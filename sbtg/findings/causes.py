"""The inputs that a failure mode's rule may name: those that act in time and are seen to matter."""

from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from sbtg.findings.campaign import Findings
from sbtg.findings.samples import JudgedSamples
from sbtg.findings.sensitivity import LEAST_SAMPLES, MODEL_SIZE, Sensitivity, far_apart
from sbtg.traces.trace import Trace

# An input with less than this part of the greatest effect plays no part in a mode.
_IDLE = 0.01
# A model that predicts less of the variance than this cannot say which inputs are idle.
_TRUSTED = 0.5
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
    relative, explained = _modelled(values, unit)
    if explained < _TRUSTED:
        return None
    certain, rows = relative > 1 - explained, far_apart(unit, MODEL_SIZE)
    for half in (rows[::2], rows[1::2]):
        certain &= _modelled(values[half], unit[half])[0] > 0
    return Effects(relative, certain)


def _modelled(values: Floats, unit: Floats) -> tuple[Floats, float]:
    """The relative effects, and the part of the variance that their model predicts."""
    if len(unit) < LEAST_SAMPLES or not np.ptp(values):
        return np.zeros(unit.shape[1]), 0.0
    model = Sensitivity(unit, values)
    shares = model.shares([[axis] for axis in range(unit.shape[1])])
    relative = shares / (shares.max() or 1.0)
    return np.where(relative >= _IDLE, relative, 0.0), model.explained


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
        known = np.isfinite(values)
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
