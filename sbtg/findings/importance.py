"""Which inputs matter to a requirement, from the samples on record."""

from functools import partial

import numpy as np

from partx.base.arrays import Floats
from sbtg.findings.campaign import Findings
from sbtg.findings.samples import judged_samples, smooth_values
from sbtg.findings.sensitivity import LEAST_SAMPLES, Sensitivity
from sbtg.inputs.space import Space

# Shares of the variance that the model predicts: below the first it says nothing, and below the
# second it may have missed an input.
_USELESS, _DOUBTFUL = 0.2, 0.7
# A fine signal's points are taken in this many spans: alone, each is lost in the model's error.
_MOST_SPANS = 12


class Importance(dict[str, float]):
    """A dict from each input's name to its share of the effect on the robustness, greatest first.

    `Result.importance` returns it. It is a model's opinion, and is empty if that model predicts too
    little.

    Attributes:
        when: for each signal, a list of (from, to, share) that divides the signal's own effect
            among spans of time.
        parts: for each array or list of events, a dict that divides its own effect among its flat
            names, such as `q[0]` or `meals[1].time`.
        caution: why the evidence is thin; None if it is not.
    """

    def __init__(self, caution: str | None = None) -> None:
        super().__init__()
        self.when: dict[str, list[tuple[float, float, float]]] = {}
        self.parts: dict[str, dict[str, float]] = {}
        self.caution = caution


def importance_of(findings: Findings) -> Importance:
    if findings.each:
        return _mean_importance({name: importance_of(f) for name, f in findings.each.items()})
    samples, space = judged_samples(findings), findings.description.space
    count = len(samples.x)
    more = "Give the run a larger budget, and do not stop it at a violation."
    if space.stochastic:
        more += " The simulator's noise may be what matters: if you can, make it an input."
    if count < LEAST_SAMPLES:
        return Importance(f"{count} judged samples are too few to rank the inputs. {more}")
    values = smooth_values(samples.values, samples.violated)
    if not np.ptp(values):
        return Importance("The robustness is the same in every sample, so no input can be ranked.")
    model = Sensitivity(samples.unit, values, partial(_as_seen, space))
    found = Importance()
    if model.explained < _DOUBTFUL or count < 2 * len(space.names):
        found.caution = (
            f"The evidence is thin: a model of the {count:,} samples, over {len(space.names)} "
            f"axes, predicts {model.explained:.0%} of the robustness's variance. {more}"
        )
    if model.explained < _USELESS:
        return found
    axes = range(len(space.names))
    groups = {name: list(axes[columns]) for name, columns in space.columns.items()}
    shares = zip(groups, model.shares(list(groups.values())).tolist(), strict=True)
    found.update(sorted(shares, key=lambda entry: -entry[1]))
    found.when = {name: _when(model, space, name) for name in space.control_points}
    for name, columns in groups.items():
        if name not in space.control_points and name not in space.axes:
            own = model.shares([[column] for column in columns]).tolist()
            found.parts[name] = dict(zip(space.names[space.columns[name]], own, strict=True))
    return found


def _as_seen(space: Space, uniform: Floats) -> Floats:
    lower, upper = space.bounds.T
    return np.where(space.coupled, space.unit(lower + (upper - lower) * uniform), uniform)


def _when(model: Sensitivity, space: Space, name: str) -> list[tuple[float, float, float]]:
    signal, columns = space.control_points[name], space.columns[name]
    if not signal.free_values:
        return []
    times = signal.times_at(signal.middle())  # searched ones where they lie on average
    # A held value acts until the next point; an interpolated one, round its own.
    held = signal.signal.interpolation == "constant"
    edges = [0.0, *(times[1:] if held else (times[1:] + times[:-1]) / 2).tolist(), space.horizon]
    spans = np.array_split(np.arange(signal.free_values), min(signal.free_values, _MOST_SPANS))
    shares = model.shares([(columns.start + span).tolist() for span in spans])
    return [
        (edges[span[0]], edges[span[-1] + 1], float(share))
        for span, share in zip(spans, shares, strict=True)
    ]


def _mean_importance(each: dict[str, Importance]) -> Importance:
    """Requirements in unlike units count equally."""
    cautions = [f"For {name}: {found.caution}" for name, found in each.items() if found.caution]
    mean = Importance(" ".join(cautions) or None)
    known = [found for found in each.values() if found]
    if known:
        shares = {name: float(np.mean([found[name] for found in known])) for name in known[0]}
        mean.update(sorted(shares.items(), key=lambda entry: -entry[1]))
        for name, spans in known[0].when.items():
            own = _mean_shares(known, name, [[s[2] for s in found.when[name]] for found in known])
            mean.when[name] = [(*span[:2], share) for span, share in zip(spans, own, strict=True)]
        for name, parts in known[0].parts.items():
            own = _mean_shares(known, name, [list(found.parts[name].values()) for found in known])
            mean.parts[name] = dict(zip(parts, own, strict=True))
    return mean


def _mean_shares(known: list[Importance], name: str, shares: list[list[float]]) -> list[float]:
    """Those within one input. Each requirement's count by how much the input matters to it."""
    weighted = np.array([found[name] for found in known]) @ np.array(shares)
    return list((weighted / (weighted.sum() or 1.0)).tolist())
