"""A campaign's findings in plain words. They never call a system safe."""

import math
import textwrap
from typing import Any

from partx.algorithm.sources import ANY
from partx.bounds.intervals import Volume
from partx.results.wording import (
    OF_INPUTS,
    OF_SIMULATIONS,
    OF_SPACE,
    count,
    describe_goal,
    describe_volume,
    interval,
    percent,
)
from sbtg.findings.campaign import Findings
from sbtg.findings.envelope import seeks_envelope
from sbtg.findings.history import History
from sbtg.findings.volume import inputs_if_all_tried, is_certified, is_pooled, pooled_volume
from sbtg.reports.confirmation import (
    check_sentences,
    distribution_sentence,
    fault_in_brief,
    fault_sentences,
    fit_sentences,
    passed_over,
    seed_sentences,
)
from sbtg.reports.envelope import envelope_lines

# A solver's last step may overshoot the horizon, but it does not double it.
_FAR_PAST = 2
_MOST_TRIGGERS = 5
ALL_TOGETHER = (
    "For a claim about all the requirements, use this bound. The 95% confidence of each "
    "requirement's own bound applies to that requirement alone."
)


def in_words(findings: Findings) -> str:
    lines = [headline(findings), *details(findings), *cautions(findings)]
    if seeks_envelope(findings):
        lines[:0] = [*envelope_lines(findings), ""]
    shared = {distribution_sentence(findings)}.intersection(lines)
    for each in findings.each.values():
        sentences = [*details(each), *verdict_cautions(each)]
        sentences = [words for words in sentences if words not in shared]
        lines += ["", headline(each), *(f"  {sentence}" for sentence in sentences)]
    return "\n".join(lines)


def headline(findings: Findings) -> str:
    subject = findings.description.name
    total = count(sum(run.evaluations for run in findings.runs), "evaluation")
    requirement = _shorten(findings.specification["text"])
    if findings.requirement:
        requirement = f"{findings.requirement}: {requirement}"
    if findings.each:
        requirement = count(len(findings.each), "requirement")
        if violated := [name for name, each in findings.each.items() if each.falsified]:
            requirement = f"{len(violated)} of {requirement}: {', '.join(violated)}"
    if fault := fault_in_brief(findings):
        if findings.falsified:
            seen = f"so its violation of {requirement} is unconfirmed"
            return f"Inconclusive: {subject} {fault}, {seen}."
        return (
            f"Inconclusive: {subject} {fault}. No violation of {requirement} was seen in {total}."
        )
    if findings.falsified:
        return f"Falsified: {subject} violates {requirement}."
    if findings.inconclusive:
        unjudged = sum(int(run.inconclusive.sum()) for run in findings.runs)
        if not unjudged:
            return (
                f"No violation found in {total} of {subject} against {requirement}, but "
                "inconclusive: some simulations did not end in time."
            )
        return (
            f"No violation found, but inconclusive: {unjudged:,} of {total} of {subject} "
            f"could not be judged against {requirement}."
        )
    return f"No violation found: {total} of {subject} against {requirement}."


def details(findings: Findings) -> list[str]:
    if findings.each:  # robustness in unlike units does not compare
        several = len(findings.each) > 1
        volumes = volume_sentences(findings) if several else []
        return [
            f"For all the requirements together: {words[0].lower()}{words[1:]}"
            for words in volumes[:1]
        ] + volumes[1:]
    best, sentences = findings.best, []
    if best.best_input is not None:
        at = ", ".join(_assignment(findings, *given) for given in best.best_input.items())
        at += with_seed(best.best_seed)
        which = (
            "least robustness" if passed_over(findings) is None else "counterexample's robustness"
        )
        sentences.append(f"The {which} is {best.min_robustness:.6g}, at {at}.")
    if response := findings.missed_response():
        sentences.append(_shorten(response))
    if findings.falsified:
        sentences.append(effort(findings))
    return [*sentences, *check_sentences(findings), *volume_sentences(findings)]


def cautions(findings: Findings) -> list[str]:
    runs, sentences = findings.runs, fault_sentences(findings)
    if unfinished := sum(not run.finished for run in runs):
        which = "The run is" if len(runs) == 1 else f"{unfinished} of {len(runs)} runs are"
        sentences.append(f"{which} unfinished; this is what was found so far.")
    if timed_out := sum(run.timed_out for run in runs):
        which = "the run" if len(runs) == 1 else f"{timed_out} of {len(runs)} runs"
        budget = findings.description.budgets[-1]
        sentences.append(f"The time limit ended {which} before the budget of {budget:,} was spent.")
    if cut_off := sum(run.cut_off for run in runs):
        sentences.append(
            f"It cut off {count(cut_off, 'simulation')}. No bound counts those as passes, and a "
            "resume runs them again. If simulations can hang, give them a timeout."
        )
    if restarts := [run.restart for run in runs if run.restart]:
        which = "The search" if len(runs) == 1 else f"In {count(len(restarts), 'run')} the search"
        counted = "only those that were draws for an earlier bound count in the new one"
        if restarts[0].draws:
            counted = "the draws among them still count"
        if restarts[0].doubted == restarts[0].last:
            counted = "none of them counts in the bound"
        sentences.append(
            f"{which} started afresh after evaluation {restarts[0].last:,}, because "
            f"{restarts[0].reason}. The earlier evaluations stay as history; {counted}."
        )
    if findings.folder and (retriable := sum(run.retriable for run in runs)):
        sentences.append(
            f"{count(retriable, 'simulation')} may have failed through no fault of the inputs. "
            "Resuming the campaign tries them again."
        )
    return sentences + ([] if findings.each else verdict_cautions(findings))


def verdict_cautions(findings: Findings) -> list[str]:
    """What stands in the way of trusting one requirement's verdicts."""
    runs, sentences = findings.runs, []
    if failed := sum(run.failed for run in runs):
        cause = next(run for run in runs if run.failed).failures[0].cause.partition("\n")[0]
        sentences.append(
            f"{count(failed, 'simulation')} failed, which is not evidence of safety: any upper "
            f"bound counts them as violations. The first cause: {_shorten(cause)}"
        )
    for by_sign, consequence in (
        (False, "any upper bound counts them as violations"),
        (True, "the stored bound is from release 0.1.0 and does NOT count them, so do not use it"),
    ):
        reasons = [r for run in runs if run.by_sign == by_sign for r in _notes(run, True)]
        if reasons:
            sentences.append(
                f"The verdict is inconclusive for {count(len(reasons), 'evaluation')}: "
                f"{consequence}. The first reason: {reasons[0]}"
            )
    if warnings := [note for run in runs for note in _notes(run, False)]:
        sentences.append(
            f"{count(len(warnings), 'simulation')} gave a warning. The first: {warnings[0]}"
        )
    if findings.judged_otherwise:
        sentences.append(
            "The release that made this record judged a trace's ends and holes by other rules, so "
            "do not rely on its verdicts. Run the campaign again."
        )
    sentences += _likely_slips(findings)
    if findings.claimed:
        sentences.append(
            "The violating share is the optimizer's own claim, which sbtg has not checked."
        )
    return sentences


def trigger_sentences(findings: Findings) -> list[str]:
    untested = [(name, total) for name, (held, total) in findings.triggers.items() if not held]
    sentences = [
        f"The trigger {_shorten(name)} held in none of the {count(total, 'simulation')}, so what "
        "should follow it was not tested."
        for name, total in untested[:_MOST_TRIGGERS]
    ]
    if len(untested) > _MOST_TRIGGERS:
        sentences.append(f"{len(untested) - _MOST_TRIGGERS} more triggers never held either.")
    return sentences


def _likely_slips(findings: Findings) -> list[str]:
    """Signs that a requirement looks at less of the trace than its author thinks."""
    sentences = trigger_sentences(findings)
    sentences += findings.slips()
    worst, horizon = findings.best.worst, findings.description.space.horizon
    if worst and horizon and (span := worst.trace.times[-1]) > _FAR_PAST * horizon:
        sentences.append(
            f"A trace runs to time {span:g}, far past the horizon, {horizon:g}. Signals and "
            "windows use the trace's times, so give those in the horizon's unit, not in steps."
        )
    return sentences


def _notes(run: History, inconclusive: bool) -> list[str]:
    """The notes on the simulations that did not fail, and are or are not inconclusive."""
    return [
        note
        for row, note in run.notes.items()
        if run.inconclusive[row] == inconclusive and not math.isnan(run.y[row])
    ]


def _assignment(findings: Findings, name: str, value: Any) -> str:
    signal = findings.description.space.control_points.get(name)
    if signal is None:
        return f"{name} = {show_input(value)}"
    # With fewer digits, a signal that is copied from here could exceed its rate.
    listed = show_input if signal.coupled else _in_brief
    when = f" at times {listed(value['times'])}" if signal.free_times else ""
    return f"{name} = {listed(value['values'])}{when}"


def effort(findings: Findings) -> str:
    statistics, run = findings.statistics, findings.best
    if len(findings.runs) == 1:
        return (
            f"The first violation came at evaluation {run.first_falsification:,} "
            f"of {run.evaluations:,}."
        )
    return (
        f"{statistics.falsified} of {len(findings.runs)} runs falsified, after a mean of "
        f"{statistics.mean_simulations:,.1f} simulations "
        f"(median {statistics.median_simulations:g})."
    )


def with_seed(seed: int | None) -> str:
    """The end of a sentence that gives a case, which for a random simulator includes its seed."""
    return "" if seed is None else f", with the simulator's seed {seed}"


def show_inputs(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {show_input(value)}" for name, value in values.items())


def show_input(value: Any) -> str:
    """A number or a text, an array, a list of events, or a signal's points."""
    if isinstance(value, dict):
        return _in_brief(value["values"])
    if isinstance(value, list):
        items = (_event(each) if isinstance(each, dict) else show_input(each) for each in value)
        return f"[{', '.join(items)}]"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def _event(fields: dict[str, Any]) -> str:
    return f"{{{', '.join(f'{name!r}: {show_input(each)}' for name, each in fields.items())}}}"


def _in_brief(values: list[Any]) -> str:
    texts = [f"{value:.4g}" if isinstance(value, float) else repr(value) for value in values]
    return f"[{', '.join(texts)}]"


def _shorten(text: str) -> str:
    return textwrap.shorten(text, 300, placeholder=" ...")


def volume_noun(findings: Findings) -> str:
    """What the campaign's volumes are shares of."""
    space = findings.description.space
    if space.stochastic:
        return OF_SIMULATIONS
    return OF_INPUTS if space.weighted else OF_SPACE


def volume_sentences(findings: Findings) -> list[str]:
    description, volume = findings.description, pooled_volume(findings)
    bounded = volume is not None and volume.upper is not None
    if description.envelope_target and not inputs_if_all_tried(findings):
        return []
    if findings.faulted:
        return ["There is no bound on the violating share."]
    if findings.judged_otherwise:
        return ["Do not use the stored bound: its verdicts are outdated."] if bounded else []
    if description.stop_on_violation and findings.falsified and not bounded:
        return ["There is no bound on the violating share, since the run stopped at a violation."]
    if volume is None:
        advice = "There is no bound, so violations may exist. To get one, set certify=0.5."
        return [] if findings.falsified else [advice]
    # The target is for all requirements together.
    whole = findings.subject == ANY or len(description.requirements) == 1
    if inputs := inputs_if_all_tried(findings):
        goal = describe_goal(volume, "bound", description.target) if whole else []
        return [exact_sentence(findings, volume, inputs), *goal]
    runs = findings.runs if is_pooled(findings) else findings.runs[:1]
    inconclusive = any(run.failed if run.by_sign else run.leaves_doubt for run in runs)
    words = describe_volume(volume, findings.falsified, inconclusive, volume_noun(findings))
    if len(findings.runs) > 1:
        source = f"all {len(runs)} runs together" if len(runs) > 1 else "the first run"
        words = f"From {source}: {words[0].lower()}{words[1:]}"
    sentences = [words, *[distribution_sentence(findings)] * bounded, *_scatter(findings)]
    if whole:
        sentences += describe_goal(volume, description.aim, description.target)
        if bounded:
            sentences += fit_sentences(findings)
            sentences += seed_sentences(findings, is_certified(findings))
    if findings.subject == ANY and bounded:
        sentences.append(ALL_TOGETHER)
    return sentences


def exact_sentence(findings: Findings, volume: Volume, inputs: int) -> str:
    lower, upper = volume.lower or 0.0, volume.upper or 0.0
    tried = "The one possible input was" if inputs == 1 else f"All {inputs:,} possible inputs were"
    is_weighted = findings.description.space.weighted
    weights = "by their declared distributions" if is_weighted else "as equally likely"
    if lower < upper:
        share = f"{interval(lower, upper)}, since some are inconclusive"
    else:
        share = f"known exactly: {percent(upper)}"
    return f"{tried} tried. Counting them {weights}, the violating share is {share}."


def _scatter(findings: Findings) -> list[str]:
    """The runs' mean estimate, where there is no pooled one to give."""
    mean = findings.statistics.volume
    if is_pooled(findings) or mean is None or mean.standard_error is None or not mean.mean:
        return []
    return [
        f"The runs' mean estimate is {percent(mean.mean)}, "
        f"with a standard error of {percent(mean.standard_error)}."
    ]
