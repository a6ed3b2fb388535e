"""An envelope in plain words: what is certified, or why nothing is."""

from typing import NamedTuple

import numpy as np

from partx.algorithm.sources import Phase
from partx.bounds.intervals import at_least
from partx.results.wording import count, percent
from sbtg.envelopes.cuts import cut_in_words
from sbtg.envelopes.ladder import LEAST_SHARE, Certificate, Rung, round_up
from sbtg.envelopes.quantities import quantities_of
from sbtg.findings.campaign import Findings
from sbtg.findings.envelope import certificate_of, envelope_of, violations_within
from sbtg.reports.confirmation import (
    distribution_phrase,
    fault_in_brief,
    fit_sentences,
    seed_sentences,
)

_LONGEST_FORMULA = 80
# A test seldom passes unless its target is so many times the true share.
_MARGIN = 4


class EnvelopeWords(NamedTuple):
    """`extent` says how much it keeps, and leads to the list of what is `excluded`."""

    headline: str
    extent: str
    excluded: list[str]
    notes: list[str]


def envelope_lines(findings: Findings) -> list[str]:
    words = envelope_words(findings)
    excluded = (f"  {each}" for each in words.excluded)
    return list(filter(None, [words.headline, words.extent, *excluded, *words.notes]))


def envelope_words(findings: Findings) -> EnvelopeWords:
    rung, certificate = envelope_of(findings), certificate_of(findings)
    if not (rung and certificate):
        reason, *advice = _why_not(findings, certificate)
        return EnvelopeWords(f"No envelope is certified: {reason}", "", [], advice)
    description = findings.description
    things = "simulations" if description.space.stochastic else "inputs"
    what = findings.specification["text"]
    if len(findings.each) > 1:
        what = f"any of the {len(findings.each)} requirements"
    elif len(what) > _LONGEST_FORMULA:
        what = "the requirement"
    headline = (
        f"Certified: with 95% confidence, at most {_target(findings)} of the {things} in this "
        f"envelope violate {what}."
    )
    extent = "The envelope is all of the declared inputs."
    if rung.cuts:
        any_of = "any of these holds" if len(rung.cuts) > 1 else "this holds"
        extent = (
            f"The envelope keeps about {_share(rung)} of the declared inputs. It leaves out those "
            f"for which {any_of}:"
        )
    notes = [
        *_terms(findings, rung),
        "The bound is an average over the envelope, with inputs that "
        f"{distribution_phrase(findings)}. "
        "It promises nothing for any one input, or for operating at the envelope's edge.",
        *_basis(findings, rung, certificate),
        *fit_sentences(findings),
        *seed_sentences(findings, has_draws=False),
    ]
    return EnvelopeWords(headline, extent, list(map(cut_in_words, rung.cuts)), notes)


def _target(findings: Findings) -> str:
    return f"{100 * (findings.description.envelope_target or 0):.6g}%"


def _share(rung: Rung) -> str:
    """It is an estimate, so it has few digits."""
    return f"{min(rung.share, 0.999):.1%}" if not 0.1 < rung.share < 0.99 else f"{rung.share:.0%}"


def _terms(findings: Findings, rung: Rung) -> list[str]:
    space = findings.description.space
    quantities = quantities_of(space)
    used = [quantities[name] for cut in rung.cuts for each in cut for name in each.names]
    sentences = []
    if any(each.source in space.control_points for each in used):
        sentences.append("A signal's min, max, mean and range are those of its control points.")
    extremes = (each for each in used if each.statistic in ("min", "max"))
    if any(space.names[each.columns[0]] in space.optional for each in extremes):
        sentences.append("In a case with no events, a condition on their min or max is false.")
    return sentences


def _basis(findings: Findings, rung: Rung, certificate: Certificate) -> list[str]:
    run = findings.runs[0]
    passed = f"{certificate.ended - certificate.unsafe:,}" if certificate.unsafe else "all"
    draws = count(certificate.ended, "fresh random draw")
    sentences = [
        f"The certificate is based on {draws} from the envelope, of which {passed} passed."
    ]
    if seen := violations_within(findings, rung):
        sentences.append(
            f"The envelope is not free of violations: {seen:,} of the run's simulations in it "
            "violated or were inconclusive."
        )
    largest = run.ladders[certificate.attempt].rungs[-1]
    if certificate.budget and largest.share > rung.share + 0.01:
        sentences.append(
            f"A budget of {certificate.budget:,} might certify an envelope that keeps up to "
            f"{_share(largest)} of the inputs."
        )
    return sentences


def _why_not(findings: Findings, certificate: Certificate | None) -> list[str]:
    run = findings.runs[0]
    if fault := fault_in_brief(findings):
        return [f"the simulator {fault}."]
    if certificate is None or run.timed_out:
        if findings.could_go_on:
            advice = "Resume it to continue." if findings.folder else "Give it more time."
            return ["the run has not reached its end.", advice]
        return ["the system may have changed since its draws.", "Resume with a larger budget."]
    again = f"a budget of {round_up(certificate.budget or 0):,.0f}"
    if certificate.found_none:
        unsafe = int((run.violated | run.inconclusive).sum())
        return [
            f"no simple set of {percent(LEAST_SHARE)} of the inputs or more seems to avoid the "
            f"violations. Of {run.evaluations:,} simulations, {unsafe:,} violated or were "
            "inconclusive.",
            f"With {again}, it would learn more."
            if certificate.budget
            else "More budget is unlikely to help. Narrow the ranges, or relax the requirement.",
        ]
    if not run.ladders:
        return ["the budget ended before an envelope was tested.", f"It needs {again}."]
    ladder = run.ladders[certificate.attempt]
    if certificate.unsafe <= ladder.allowed:
        made = f"{certificate.ended:,} of the {ladder.draws:,} draws"
        return [f"the budget ended after {made} that it needs.", f"It needs {again}."]
    return [
        f"the candidate, which kept about {_share(ladder.rungs[0])} of the inputs, failed its "
        f"test: {certificate.unsafe:,} of {count(certificate.ended, 'draw')} did not pass.",
        _after_failed_ladders(findings, again),
    ]


def _after_failed_ladders(findings: Findings, again: str) -> str:
    """The draws of all of them together say more than the last one's few."""
    run, target = findings.runs[0], findings.description.envelope_target or 0.0
    drawn = np.array([phase is Phase.CERTIFICATION for phase in run.phases])
    unsafe, draws = int((drawn & (run.violated | run.inconclusive)).sum()), int(drawn.sum())
    advice = f"With {again}, it would learn from that and try again."
    if len(run.ladders) > 1 and at_least(unsafe, draws, 0.2) > target:
        advice = (
            f"More budget is unlikely to help: in all {len(run.ladders)} tests, {unsafe:,} of "
            f"{draws:,} draws did not pass."
        )
    if unsafe and (larger := round_up(max(_MARGIN * unsafe / draws, 2 * target))) < 0.5:
        advice += f" A new campaign with a target of {larger:g} might succeed."
    return advice
