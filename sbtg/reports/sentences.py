"""A campaign's findings in plain words. They never call a system safe."""

import textwrap
from typing import Any

from partx.results.wording import describe_volume, percent
from sbtg.findings.campaign import Findings
from sbtg.requirements.specification import ZERO_ADVICE


def in_words(findings: Findings) -> str:
    sentences = [headline(findings), *details(findings), *cautions(findings)]
    return "\n".join(sentences)


def headline(findings: Findings) -> str:
    description, total = findings.description, sum(run.evaluations for run in findings.runs)
    subject, requirement = description.name, _shorten(description.specification["text"])
    if findings.falsified:
        return f"Falsified: {subject} violates {requirement}."
    return f"No violation found: {count(total, 'evaluation')} of {subject} against {requirement}."


def details(findings: Findings) -> list[str]:
    best, sentences = findings.best, []
    if best.best_input is not None:
        at = ", ".join(_assignment(findings, *given) for given in best.best_input.items())
        sentences.append(f"The least robustness is {best.min_robustness:.6g}, at {at}.")
    if findings.falsified:
        sentences.append(_effort(findings))
    return [*sentences, *_volume(findings)]


def cautions(findings: Findings) -> list[str]:
    runs, sentences = findings.runs, []
    if unfinished := sum(not run.finished for run in runs):
        which = "The run is" if len(runs) == 1 else f"{unfinished} of {len(runs)} runs are"
        sentences.append(f"{which} unfinished; this is what was found so far.")
    if failed := sum(run.failed for run in runs):
        cause = next(run for run in runs if run.failed).failures[0].cause.partition("\n")[0]
        sentences.append(
            f"{count(failed, 'simulation')} failed, which is not evidence of safety: any upper "
            f"bound counts them as violations. The first cause: {_shorten(cause)}"
        )
    if vacuous := sum(run.vacuous for run in runs):
        sentences.append(
            f"The verdict is vacuous for {count(vacuous, 'evaluation')}: it rests on a window "
            "that holds no sample, and so does any bound. Simulate longer or sample more finely "
            "before trusting it."
        )
    if short := findings.warnings:
        sentences.append(
            f"{count(len(short), 'simulation')} gave a short trace, and any bound speaks only of "
            f"the times that were simulated. The first: {short[0]}"
        )
    if zeros := sum(int((run.y == 0).sum()) for run in runs):
        sentences.append(
            f"The robustness is exactly 0 for {count(zeros, 'evaluation')}. {ZERO_ADVICE}"
        )
    if findings.claimed:
        sentences.append("The volume and any bound are the optimizer's own claim, and unchecked.")
    return sentences


def _assignment(findings: Findings, name: str, value: Any) -> str:
    signal = findings.description.space.signal_axes.get(name)
    when = f" at times {_listed(value['times'])}" if signal and signal.free_times else ""
    return f"{name} = {show_input(value)}{when}"


def _effort(findings: Findings) -> str:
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


def _volume(findings: Findings) -> list[str]:
    # To quote the run with the best bound would void its confidence, so it is always the first.
    first, mean = findings.runs[0], findings.statistics.volume
    if findings.description.stop_on_violation and findings.falsified:
        return ["Stopping at the first violation earns no bound on the violating volume."]
    if first.volume is None:
        return [] if findings.falsified else ["No bound was earned: violations may exist."]
    words = describe_volume(first.volume, findings.falsified, first.failed > 0)
    if mean is None or mean.standard_error is None:
        return [words]
    sentences = [f"From the first run: {words[0].lower()}{words[1:]}"]
    if mean.mean:
        sentences.append(
            f"The runs' mean estimate is {percent(mean.mean)}, "
            f"with a standard error of {percent(mean.standard_error)}."
        )
    return sentences


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def show_input(value: Any) -> str:
    if isinstance(value, dict):
        return _listed(value["values"])
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def _listed(numbers: list[float]) -> str:
    return f"[{', '.join(f'{number:.4g}' for number in numbers)}]"


def _shorten(text: str) -> str:
    return textwrap.shorten(text, 300, placeholder=" ...")
