"""What is known for a fact of each requirement: its verdict, and any bound that it earned."""

from dataclasses import dataclass
from decimal import ROUND_CEILING
from typing import NamedTuple

from partx.bounds.intervals import Volume
from partx.results.wording import count, describe_goal, interval, percent
from sbtg.findings.campaign import Findings
from sbtg.findings.volume import (
    inputs_if_all_tried,
    is_certified,
    is_outdated,
    is_pooled,
    pooled_volume,
)
from sbtg.reports.confirmation import (
    check_sentences,
    fault_in_brief,
    seed_sentences,
)
from sbtg.reports.sentences import exact_sentence, volume_noun


class Badge(NamedTuple):
    words: str
    colour: str


@dataclass(frozen=True)
class Standing:
    """One row of the table that opens the report.

    Attributes:
        share: the bound in a few words; None if there is no guarantee.
        guarantee: what the repeats showed; and the bound in full, or why there is none.
    """

    verdict: Badge
    evaluations: int
    violations: int
    inconclusive: int
    share: str | None
    guarantee: list[str]


def verdict_of(findings: Findings) -> Badge:
    """None is green: to find no violation is not to show that there is none."""
    if findings.faulted:
        return Badge("Violation unconfirmed" if findings.falsified else "Inconclusive", "#8f5f00")
    if findings.falsified:
        return Badge("Violated", "#c0261a")
    if not any(run.evaluations for run in findings.runs):
        return Badge("Not yet tested", "#8f5f00")
    if findings.inconclusive:
        return Badge("Inconclusive", "#8f5f00")
    return Badge("No violation found", "#4d6680")


def standing_of(findings: Findings) -> Standing:
    runs, volume = findings.runs, pooled_volume(findings)
    share = None if findings.claimed or is_outdated(findings) else _bounded_share(volume)
    checks = [] if findings.each else check_sentences(findings)
    return Standing(
        verdict=verdict_of(findings),
        evaluations=sum(run.evaluations for run in runs),
        violations=sum(int(run.violated.sum()) for run in runs),
        inconclusive=sum(int(run.inconclusive.sum()) for run in runs),
        share=share,
        guarantee=[*checks, *(_guarantee(findings, share) if share else [_why_no_bound(findings)])],
    )


def _bounded_share(volume: Volume | None) -> str | None:
    if volume is None or volume.upper is None:
        return None
    if volume.lower == volume.upper:
        return f"exactly {percent(volume.upper)}"
    if volume.lower:
        return interval(volume.lower, volume.upper)
    return f"at most {percent(volume.upper, ROUND_CEILING)}"


def _guarantee(findings: Findings, share: str) -> list[str]:
    description, volume = findings.description, pooled_volume(findings)
    assert volume
    if inputs := inputs_if_all_tried(findings):
        return [exact_sentence(findings, volume, inputs)]
    words = [f"With 95% confidence, violations make up {share} {volume_noun(findings)}."]
    if volume.draws is not None:
        words.append(f"The bound is from {count(volume.draws, 'random draw')}.")
    if is_pooled(findings):
        words.append(f"It takes all {len(findings.runs)} runs together.")
    elif len(findings.runs) > 1:
        words.append("It is from the first run alone: picking the best run would make it invalid.")
    if any(run.leaves_doubt for run in findings.runs):
        words.append("Its upper end counts failed and inconclusive simulations as violations.")
    if findings.each or len(description.requirements) == 1:  # the target is for all together
        words += describe_goal(volume, "bound", description.target)
        words += seed_sentences(findings, is_certified(findings))
    return words


def _why_no_bound(findings: Findings) -> str:
    volume = pooled_volume(findings)
    if fault := fault_in_brief(findings):
        return f"Nothing is guaranteed: the simulator {fault}."
    if volume and volume.upper is not None and findings.claimed:
        return (
            "No bound is guaranteed. The optimizer claims a violating share of "
            f"{interval(volume.lower or 0, volume.upper)}, but it is a plug-in, so sbtg cannot "
            "vouch for how it sampled."
        )
    if volume and volume.upper is not None and is_outdated(findings):
        return (
            "No bound is guaranteed: the stored one may have counted inconclusive evaluations as "
            "passes. Run the campaign again."
        )
    if findings.description.envelope_target:
        return "There is no bound on the violating share of all the inputs."
    if findings.could_go_on:
        remedy = "The campaign has not finished. If it has stopped, resume it."
    elif findings.description.stop_on_violation and findings.falsified:
        remedy = "A run that stops at its first violation gives none."
    else:
        remedy = "To get one, spend some of the budget on random draws, as with certify=0.5."
    return f"There is no bound on the violating share. {remedy}"
