"""The distinct ways in which a system was seen to fail."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from partx.base.arrays import Bools, Floats, Ints
from sbtg.findings.campaign import Findings
from sbtg.findings.causes import act_in_time, effects_on, matter_to_margins
from sbtg.findings.rules import Rule, find_rule
from sbtg.findings.samples import JudgedSamples, judged_samples, smooth_values
from sbtg.findings.sensitivity import far_apart, fit

# A rule needs so many violations, so far apart in the unit cube: nudges of one case count once.
_FOR_A_RULE = 3, 1e-3
# With fewer than these, a rule is as narrow as chance or a local search made it.
_FOR_CONFIDENCE = 8, 1e-2
# The tree needs all distances between its points. The other violations join their nearest.
_TREE_SIZE = 800
# Only the tree's longest links are tested, which also limits the number of sets.
_MOST_CUTS = 12
_NEIGHBOURS = 50
# A ridge lower than this share of the values' deviation is a dent in one set's boundary.
_LEAST_RIDGE = 0.05


@dataclass(frozen=True, kw_only=True)
class FailureMode:
    """One way in which the system fails, as `Result.failure_modes` lists them.

    It is a group of violations that the same part of one requirement decides, and whose inputs lie
    together.

    Attributes:
        requirement: the requirement's name, if the requirements have names.
        part: the condition that decides, if the requirement is a conjunction of several.
        rule: what the inputs of all these violations have in common; "" if nothing shows.
        violations: how many were seen.
        input: the inputs of the worst of them, by name.
        robustness: the robustness of that worst case.
        seed: the seed that a random simulator was given in it; None for any other.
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
    """A mode's `members` among the samples, the worst first.

    Attributes:
        axes: those that may matter to it, which is all of them if no model can tell.
        causes: marks those that were seen to.
    """

    part: int | None
    members: Ints
    axes: Ints
    causes: Bools


def failure_modes(findings: Findings) -> list[FailureMode]:
    """By requirement, and then the most often seen first."""
    return [mode for each in findings.by_requirement for mode, _ in modes_of(each)]


def modes_of(findings: Findings) -> list[tuple[FailureMode, Ints]]:
    """One requirement's, each with the (n, 2) runs and rows of its violations, the worst first."""
    samples = judged_samples(findings)
    return [(_describe(findings, samples, g), samples.places[g.members]) for g in _groups(samples)]


def spread_violations(findings: Findings, most: int) -> list[tuple[int, int]]:
    """The runs and rows of up to `most` violations: every mode's worst, then others far from it."""
    queues = []
    for each in findings.by_requirement:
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
        # How far a step along each axis counts as going, and which axes are seen to matter.
        weights, causes = np.ones(samples.x.shape[1]), np.zeros(samples.x.shape[1], dtype=bool)
        if effects := effects_on(values, samples.unit[known]):
            weights, causes = effects.relative**0.25, effects.beyond_doubt
        axes = np.flatnonzero(weights)
        points = samples.unit[known][:, axes] * weights[axes]
        for found in separate_sets(points, values, np.searchsorted(known, members)):
            rows = known[found]
            rows = rows[np.argsort(samples.values[rows], kind="stable")]
            groups.append(Group(part, rows, axes, causes))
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


def _describe(findings: Findings, samples: JudgedSamples, group: Group) -> FailureMode:
    space, count = findings.description.space, len(group.members)
    rule, why_none = _rule(findings, samples, group)
    part = None if group.part is None else findings.part_names[group.part]
    what = ": ".join(filter(None, [findings.requirement, part])) or "The requirement"
    words = f"{what} is violated in {count:,} sample{'s' * (count > 1)}"
    if rule:
        met, violating = int(rule.met.sum()), int(samples.violated[rule.met].sum())
        words += f", where {rule.text}."
        if met > 1:
            words += f" Of the {met:,} samples that meet this rule, {violating:,} violate"
            words += "s." if violating == 1 else "."
        words += " Inputs outside the rule may violate too."
    else:
        words += f". {why_none}"
    caution = None
    if not _lie_apart(samples, group, *_FOR_CONFIDENCE) or len(samples.x) < 5 * len(group.axes):
        caution = "The evidence is thin: more samples may show a larger mode, or several."
    index, row = samples.places[group.members[0]]
    run = findings.runs[index]
    return FailureMode(
        requirement=findings.requirement or None,
        part=part,
        rule=rule.text if rule else "",
        violations=count,
        input=space.values(run.x[row]),
        robustness=float(run.y[row]),
        seed=run.seeds[row],
        caution=caution,
        description=f"{words} {caution}" if caution else words,
    )


def _rule(findings: Findings, samples: JudgedSamples, group: Group) -> tuple[Rule | None, str]:
    """Or else why there is none."""
    if not _lie_apart(samples, group, *_FOR_A_RULE):
        return None, "That is too few different cases to give a rule."
    causes = group.causes & (timely := act_in_time(findings, samples, group.members))
    if not causes.any():
        causes = matter_to_margins(findings, samples, group.members) & timely
    if not causes.any():
        return None, "There is no rule, because the samples do not show which inputs cause it."
    others = ~np.isin(np.arange(len(samples.x)), group.members)
    if group.part is not None:  # where another part decides, this one may fail too
        others &= ~(samples.violated & (samples.parts[:, group.part] < 0)) | (
            samples.parts.argmin(axis=1) == group.part
        )
    rule = find_rule(findings.description.space, samples.x, group.members, others, causes, timely)
    return rule if rule.text else None, "No simple rule sets them apart from the other samples."


def _lie_apart(samples: JudgedSamples, group: Group, count: int, distance: float) -> bool:
    points = samples.unit[group.members][:, group.axes]
    gaps = scipy.spatial.distance.pdist(points[far_apart(points, count)])
    return len(points) >= count and bool(gaps.min() >= distance)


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
