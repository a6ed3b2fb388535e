"""Repeated simulations, which test what a bound assumes: that an input has one answer.

A run makes them last, and an extension first, so they also span any resume. It also makes a few
before its draws, for the bound that it shows on the way.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from partx.algorithm.sources import ANY, Phase, Trial
from sbtg.evaluation.agreement import Tolerance
from sbtg.evaluation.events import Confirmation, Entry, Fault, as_proposed, judgements_of, points_of
from sbtg.evaluation.runner import Batch, Runner, rank

OPENING = 2
"""The repeats with which an extension begins."""
WITH_TWINS = 5
"""The repeats that it takes to see whether two new processes, the *twins*, give the same noise."""
# Beside the first evaluation and the worst cases, a run repeats one more for each so many of its
# budget, and at least one. A random simulator needs more, to say how often a violation recurs.
_EACH, _EACH_IF_RANDOM, _MOST_EXTRA = 100, 25, 3


@dataclass(eq=False, slots=True, kw_only=True)
class Repeat(Trial):
    """A trial that simulates `original` again, on another worker if there is one.

    Attributes:
        refined: whether at half the solver's step.
        fresh: whether as the first simulation of a new process, if there are workers.
    """

    original: Entry
    refined: bool = False
    fresh: bool = False


def repeat_of(entry: Entry, refined: bool = False) -> Repeat:
    return Repeat(entry.x, Phase.CONFIRMATION, seed=entry.seed, original=entry, refined=refined)


def as_repeats(batch: Batch, repeats: Sequence[Repeat]) -> Batch:
    """The batch of these repeats, which are alike but for their originals."""
    origins = [each.original.origin for each in repeats]
    avoid = tuple(origin.worker if origin else 0 for origin in origins)
    return replace(batch, refined=repeats[0].refined, fresh=repeats[0].fresh, avoid=avoid)


def repeats_wanted(runner: Runner, evaluations: int) -> int:
    """How many repeats end a stage of this many evaluations."""
    each = _EACH_IF_RANDOM if runner.space.stochastic else _EACH
    for_each_requirement = 2 if runner.can_refine else 1
    extra = min(max(evaluations // each, 1), _MOST_EXTRA)
    return 1 + len(runner.judges) * for_each_requirement + extra


def choose_repeats(runner: Runner, entries: Sequence[Entry], count: int) -> list[Repeat]:
    """An early evaluation, each requirement's worst case, the first, and then some later ones."""
    if not (usable := _usable(entries)):
        return []
    chosen = [
        repeat_of(e) for e in (_first_ordinary(runner, usable), *_worst_cases(runner, usable))
    ]
    refined = refined_repeats(runner, usable)
    if runner.space.stochastic:
        again = [_worst(usable, ANY) or usable[0]] * count
        return [*chosen, *refined, *map(repeat_of, again)][:count]
    chosen += [repeat_of(usable[0]), *refined]
    extra = count - len(chosen)
    chosen += [repeat_of(usable[(len(usable) - 1) * (k + 1) // extra]) for k in range(extra)]
    # A new process that began with an early evaluation might be set up just as the old one was.
    early = {chosen[0].original.number, usable[0].number}
    return sorted(chosen[:count], key=lambda each: (each.refined, each.original.number in early))


def choose_first_repeats(runner: Runner, entries: Sequence[Entry], count: int) -> list[Repeat]:
    """The early evaluation that the run's end will repeat too, and then the worst case so far.

    The run's first is left out: a new process that began with it might be set up like the old one.
    """
    if len(usable := _usable(entries)) < 2:
        return []
    worst = _worst(usable[1:], ANY) or usable[1]
    return [repeat_of(each) for each in (_first_ordinary(runner, usable), *[worst] * (count - 1))]


def refined_repeats(runner: Runner, entries: Sequence[Entry]) -> list[Repeat]:
    """Each requirement's worst case at half the solver's step, if the system has such a step."""
    worst = _worst_cases(runner, _usable(entries)) if runner.can_refine else []
    return [repeat_of(entry, refined=True) for entry in worst]


def _usable(entries: Sequence[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.repeats is None and not entry.failed]


def _worst_cases(runner: Runner, usable: list[Entry]) -> list[Entry]:
    cases = (_worst(usable, requirement) for requirement in range(len(runner.judges)))
    return list({case.number: case for case in cases if case}.values())


def _first_ordinary(runner: Runner, entries: list[Entry]) -> Entry:
    """The first with no input at an end or the middle of its range, where a gain may not show."""
    lower, upper = runner.space.bounds.T
    x = points_of(entries, len(lower))
    special = ((x == lower) | (x == upper) | (x == (lower + upper) / 2)).sum(axis=1)
    special[0] = len(lower) + 1  # the first is repeated anyway
    return entries[int(special.argmin())]


def _worst(entries: list[Entry], subject: int) -> Entry | None:
    pairs = zip(entries, judgements_of(entries, subject), strict=True)
    judged = [(entry, judgement) for entry, judgement in pairs if not judgement.failed]
    standing_in = [pair for pair in judged if pair[0].stands_in == subject and pair[1].violated]
    return min(standing_in or judged, key=lambda pair: rank(pair[1]))[0] if judged else None


def confirm(entries: Sequence[Entry], stochastic: bool) -> Confirmation | None:
    """What the repeats among a run's entries show; None if it has none."""
    by_number = {entry.number: entry for entry in entries}
    repeats = [entry for entry in entries if entry.repeats in by_number]
    if not repeats:
        return None
    tolerance = Tolerance(entries)
    pairs = [(by_number[each.repeats or 0], each) for each in repeats if not each.failed]
    unequal = [pair for pair in pairs if not pair[1].refined and not tolerance.agree(*pair)]

    def found(fault: Fault | None = None, evidence: str = "") -> Confirmation:
        errors = [] if unequal else _step_errors([pair for pair in pairs if pair[1].refined])
        return Confirmation(len(pairs), stochastic and bool(unequal), fault, evidence, errors)

    if unequal and not stochastic:
        return found(Fault.DISAGREEMENT, describe_pair(*unequal[0]))
    if unequal:
        plain = [pair for pair in pairs if not pair[1].refined]
        groups = _groups(plain)
        if twins := _copied_noise(plain, entries, tolerance):
            return found(
                Fault.COPIED_NOISE, f"Evaluations {twins[0].number:,} and {twins[1].number:,}"
            )
        if _differs_only_across_starts(groups, tolerance):
            return found(Fault.CHANGE, describe_pair(*unequal[0]))
    else:
        for original, repeat in pairs:
            if repeat.refined and not tolerance.converged(original, repeat):
                return found(Fault.NO_CONVERGENCE, describe_pair(original, repeat))
    latest_first = sorted(entries, key=as_proposed, reverse=True)
    last = list(itertools.takewhile(lambda entry: entry.repeats, latest_first))
    failed = [entry for entry in last if entry.failed]
    # One failure may be chance, which the upper bound allows for. More suggest a shared file.
    if failed and len(failed) >= min(2, len(last)):
        return found(Fault.NO_RESULT, (failed[0].judgements[0].reason or "").partition("\n")[0])
    return found()


def describe_pair(original: Entry, repeat: Entry) -> str:
    pairs = [
        (f"{one.robustness:.7g}", f"{other.robustness:.7g}")
        for one, other in zip(original.judgements, repeat.judgements, strict=True)
    ]
    how = "at half the step" if repeat.refined else "when it was simulated again"
    for was, now in pairs:
        if was != now:
            return f"Evaluation {original.number:,} had the robustness {was}, and {now} {how}."
    return f"Evaluation {original.number:,} gave other outputs {how}."


def within_step_error(entry: Entry, subject: int, errors: Sequence[float]) -> bool:
    """Whether the solver's error could reverse the entry's verdict."""
    near = [abs(each.robustness) < e for each, e in zip(entry.judgements, errors, strict=False)]
    if subject != ANY:
        return bool(near) and near[subject]
    clear = (
        each.violated and not close for each, close in zip(entry.judgements, near, strict=False)
    )
    return any(near) and not any(clear)


def _step_errors(pairs: list[tuple[Entry, Entry]]) -> list[float]:
    """Twice the change, as for a solver of the first order."""
    changes = [
        [one.robustness - other.robustness for one, other in zip(*both, strict=True)]
        for both in ((coarse.judgements, fine.judgements) for coarse, fine in pairs)
    ]
    finite = np.nan_to_num(changes, posinf=0, neginf=0)
    return list((2 * np.abs(finite).max(axis=0)).tolist()) if pairs else []


def _groups(pairs: list[tuple[Entry, Entry]]) -> list[list[Entry]]:
    """Each original with its repeats, in the order in which they were first repeated."""
    groups: dict[int, list[Entry]] = {}
    for original, repeat in pairs:
        groups.setdefault(original.number, [original]).append(repeat)
    return list(groups.values())


def _copied_noise(
    pairs: list[tuple[Entry, Entry]], entries: Sequence[Entry], tolerance: Tolerance
) -> list[Entry]:
    """Twins among all repeats, or among those of one check.

    Processes that were started for one check go on to share their noise, which can hide the twins.
    """
    places = _places_in_processes(entries)
    pairs = sorted(pairs, key=lambda pair: as_proposed(pair[1]))
    checks = (pairs[end - WITH_TWINS : end] for end in range(WITH_TWINS, len(pairs) + 1))
    with_twins = (each for each in checks if all(places.get(e.number) == 0 for _, e in each[-2:]))
    found = (_twins(_groups(each), places, tolerance) for each in (pairs, *with_twins))
    return next(filter(None, found), [])


def _places_in_processes(entries: Sequence[Entry]) -> dict[int, int]:
    """For each evaluation on a worker, by its number: how many that worker had made before."""
    counts: dict[int, Iterator[int]] = defaultdict(itertools.count)
    made = sorted((e.origin, e.number) for e in entries if e.origin and e.origin.worker)
    return {number: next(counts[origin.worker]) for origin, number in made}


def _twins(groups: list[list[Entry]], places: dict[int, int], tolerance: Tolerance) -> list[Entry]:
    """Simulations of one input that each began a process and gave one result, unlike its others."""
    for group in groups:
        alike = [entry for entry in group if tolerance.agree(entry, group[-1])]
        twins = [entry for entry in alike if places.get(entry.number) == 0]
        others = [entry for entry in group if entry not in twins]
        if len(twins) < 2:
            continue
        # Noise with few values gives twins by chance, but then among the others too.
        unlike = [*itertools.combinations([*others, twins[0]], 2)]
        if len(others) == 1:
            unlike += [(each[0], each[1]) for each in groups if each is not group]
        # Copied noise is also alike at any later place in two processes.
        unlike = [
            (a, b)
            for a, b in unlike
            if not (places.get(a.number, -1) == places.get(b.number) and tolerance.agree(a, b))
        ]
        if len(unlike) > 1 and not any(tolerance.agree(*pair) for pair in unlike):
            return twins
    return []


def _differs_only_across_starts(groups: list[list[Entry]], tolerance: Tolerance) -> bool:
    """Whether a random simulator obeys its seed, and yet gave other results before a resume.

    Only the early evaluation counts against it: a worst case is chosen for its unusual noise.
    """
    within = [
        pair
        for group in groups
        for pair in itertools.combinations(group, 2)
        if _start(pair[0]) == _start(pair[1])
    ]
    first, *repeats = groups[0]
    changed = any(not tolerance.agree(first, repeat) for repeat in repeats)
    return changed and bool(within) and all(tolerance.agree(*pair) for pair in within)


def _start(entry: Entry) -> int | None:
    return entry.origin.start if entry.origin else None
