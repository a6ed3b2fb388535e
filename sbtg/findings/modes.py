"""The distinct ways in which a system was seen to fail."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from partx.base.arrays import Bools, Floats, Ints
from sbtg.findings.campaign import Findings
from sbtg.findings.rules import find_rule
from sbtg.findings.samples import JudgedSamples, judged_samples, smooth_values
from sbtg.findings.sensitivity import LEAST_SAMPLES, Sensitivity, far_apart, fit

# An input with less than this share of the greatest effect plays no part in a mode.
_IDLE = 0.01
# A model that predicts less of the variance than this cannot say which inputs are idle.
_TRUSTED = 0.5
# A rule round fewer violations than this is as narrow as chance made it.
_ENOUGH_VIOLATIONS = 8
# The tree needs all distances between its points. The other violations join their nearest.
_TREE_SIZE = 800
# Only the tree's longest links are tested, which also limits the number of sets.
_MOST_CUTS = 12
_NEIGHBOURS = 50
# A ridge lower than this share of the values' deviation is a dent in one set's boundary.
_LEAST_RIDGE = 0.05


@dataclass(frozen=True, kw_only=True)
class FailureMode:
    """Violations that the same part of one requirement decides, and whose inputs lie together.

    Attributes:
        requirement: its name, if the requirements have names.
        part: the condition that decides, if the requirement is a conjunction of several.
        rule: what the inputs of all these violations have in common; "" if nothing shows.
        violations: how many were seen.
        input, robustness, seed: the worst of them. Only a random simulator has a seed.
        caution: why the evidence is thin; None if it is not.
        description: all of that in words, which is also how a mode prints.
    """

    requirement: str | None
    part: str | None
    rule: str
    violations: int
    input: dict[str, Any]
    robustness: float
    seed: int | None
    caution: str | None
    description: str

    def __str__(self) -> str:
        return self.description


class Group(NamedTuple):
    """A mode's `members` among the samples, the worst first, and the `axes` that matter to it."""

    part: int | None
    members: Ints
    axes: Ints


def failure_modes(findings: Findings) -> list[FailureMode]:
    """By requirement, and then the most often seen first."""
    modes = []
    for each in findings.each.values() or [findings]:
        samples = judged_samples(each)
        modes += [_describe(each, samples, group) for group in _groups(samples)]
    return modes


def spread_violations(findings: Findings, most: int) -> list[tuple[int, int]]:
    """The runs and rows of up to `most` violations: every mode's worst, then others far from it."""
    queues = []
    for each in findings.each.values() or [findings]:
        samples = judged_samples(each)
        for group in _groups(samples):
            order = far_apart(samples.unit[group.members][:, group.axes], most)
            queues.append(
                [(run, row) for run, row in samples.places[group.members[order]].tolist()]
            )
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*queues))
    return list(dict.fromkeys(filter(None, in_turn)))[:most]


def _groups(samples: JudgedSamples) -> list[Group]:
    groups = []
    for part, members, values in _by_part(samples):
        known = np.flatnonzero(~np.isnan(values))
        values = smooth_values(values[known], np.isin(known, members))
        weights = _axis_weights(samples.unit[known], values)
        axes = np.flatnonzero(weights)
        points = samples.unit[known][:, axes] * weights[axes]
        for found in separate_sets(points, values, np.searchsorted(known, members)):
            rows = known[found]
            groups.append(Group(part, rows[np.argsort(samples.values[rows], kind="stable")], axes))
    return sorted(groups, key=lambda group: -len(group.members))


def _by_part(samples: JudgedSamples) -> Iterator[tuple[int | None, Ints, Floats]]:
    """Each part that decides a violation, with those violations and its value in all samples."""
    parted = ~np.isnan(samples.parts).any(axis=1) & (samples.parts.shape[1] > 0)
    if (whole := samples.violated & ~parted).any():
        yield None, np.flatnonzero(whole), samples.values
    rows = np.flatnonzero(samples.violated & parted)
    deciding = samples.parts[rows].argmin(axis=1) if len(rows) else rows
    for part in np.unique(deciding).tolist():
        yield part, rows[deciding == part], samples.parts[:, part]


def _axis_weights(unit: Floats, values: Floats) -> Floats:
    """How far a step along each axis counts as going; 0 for an idle one."""
    even = np.ones(unit.shape[1])
    if len(unit) < LEAST_SAMPLES or not np.ptp(values):
        return even
    model = Sensitivity(unit, values)
    if model.explained < _TRUSTED:
        return even
    shares = model.shares([[axis] for axis in range(unit.shape[1])])
    return np.where(shares >= _IDLE * shares.max(), (shares / shares.max()) ** 0.25, 0.0)


def _describe(findings: Findings, samples: JudgedSamples, group: Group) -> FailureMode:
    space, count = findings.description.space, len(group.members)
    others = ~np.isin(np.arange(len(samples.x)), group.members)
    if group.part is not None:  # where another part decides, this one may fail too
        others &= ~(samples.violated & (samples.parts[:, group.part] < 0)) | (
            samples.parts.argmin(axis=1) == group.part
        )
    rule = find_rule(space, samples.x, group.members, others, group.axes)
    part = None if group.part is None else findings.part_names[group.part]
    what = ": ".join(filter(None, [findings.requirement, part])) or "The requirement"
    words = f"{what} is violated in {count:,} sample{'s' * (count > 1)}"
    if rule.text:
        met, violating = int(rule.met.sum()), int(samples.violated[rule.met].sum())
        words += f", where {rule.text}."
        if met > 1:
            words += f" Of the {met:,} samples that meet this rule, {violating:,} violate"
            words += "s." if violating == 1 else "."
    else:
        words += ", which no simple rule sets apart."
    caution = None
    if count < _ENOUGH_VIOLATIONS or len(samples.x) < 5 * len(group.axes):
        caution = "The evidence is thin: with more samples it may prove wider, or be several modes."
    index, row = samples.places[group.members[0]]
    run = findings.runs[index]
    return FailureMode(
        requirement=findings.requirement or None,
        part=part,
        rule=rule.text,
        violations=count,
        input=space.values(run.x[row]),
        robustness=float(run.y[row]),
        seed=run.seeds[row],
        caution=caution,
        description=f"{words} {caution}" if caution else words,
    )


def separate_sets(points: Floats, values: Floats, members: Ints) -> list[Ints]:
    """Split the rows `members` of `points`, whose `values` are negative.

    They are joined by their shortest tree. A link is cut only where the samples round it show that
    the value rises above 0 on the way, so thin evidence gives one set rather than false ones.
    """
    nodes = members[far_apart(points[members], _TREE_SIZE)]
    # A length of 0 would count as no link.
    lengths = scipy.spatial.distance.cdist(points[nodes], points[nodes]) + 1e-6
    tree = scipy.sparse.csgraph.minimum_spanning_tree(lengths).tocoo()
    for link in np.argsort(-tree.data)[:_MOST_CUTS]:
        ends = points[nodes[[tree.row[link], tree.col[link]]]]
        if _ridge_between(ends, points, values):
            tree.data[link] = 0
    tree.eliminate_zeros()
    count, labels = scipy.sparse.csgraph.connected_components(tree, directed=False)
    nearest = np.concatenate(
        [
            scipy.spatial.distance.cdist(points[part], points[nodes]).argmin(axis=1)
            for part in np.array_split(members, 1 + len(members) // 2000)
        ]
    )
    return [members[labels[nearest] == label] for label in range(count)]


def _ridge_between(ends: Floats, points: Floats, values: Floats) -> bool:
    length = float(np.linalg.norm(ends[1] - ends[0]))
    distances = scipy.spatial.distance.cdist(ends.mean(axis=0)[None], points)[0]
    between: Bools = distances < length / 2
    if not (values[between] > 0).any():
        return False
    near = np.flatnonzero(distances <= max(length, np.sort(distances)[:_NEIGHBOURS][-1]))
    near = near[far_apart(points[near], 2 * _NEIGHBOURS, int(distances[near].argmin()))]
    corner, size = points[near].min(axis=0), float(np.ptp(points[near], axis=0).max())
    model = fit((points[near] - corner) / size, values[near])
    path = np.linspace(ends[0], ends[1], 11)[1:-1]
    mean, deviation = model.predict((path - corner) / size)
    return bool(((mean > 2 * deviation) & (mean > _LEAST_RIDGE * values.std())).any())
