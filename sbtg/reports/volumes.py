"""What may be said of the violating share. It never calls a system safe."""

from partx.algorithm.sources import ANY
from partx.results.wording import (
    OF_INPUTS,
    OF_SIMULATIONS,
    OF_SPACE,
    describe_goal,
    describe_volume,
    percent,
)
from sbtg.findings.campaign import Findings
from sbtg.findings.volume import is_pooled, pooled_volume


def volume_noun(findings: Findings) -> str:
    """What the campaign's volumes are shares of."""
    space = findings.description.space
    if space.stochastic:
        return OF_SIMULATIONS
    return OF_INPUTS if space.weighted else OF_SPACE


def volume_sentences(findings: Findings) -> list[str]:
    description, volume = findings.description, pooled_volume(findings)
    bounded = volume is not None and volume.upper is not None
    if description.stop_on_violation and findings.falsified and not bounded:
        return ["Stopping at the first violation earns no bound on the violating volume."]
    if volume is None:
        return [] if findings.falsified else ["No bound was earned: violations may exist."]
    runs = findings.runs if is_pooled(findings) else findings.runs[:1]
    inconclusive = any(run.failed if run.by_sign else run.inconclusive.any() for run in runs)
    words = describe_volume(volume, findings.falsified, inconclusive, volume_noun(findings))
    if len(findings.runs) > 1:
        source = f"all {len(runs)} runs together" if len(runs) > 1 else "the first run"
        words = f"From {source}: {words[0].lower()}{words[1:]}"
    sentences = [words, *_scatter(findings)]
    several = len(description.requirements) > 1
    if findings.subject == ANY or not several:
        sentences += describe_goal(volume, description.aim, description.target)
    if findings.subject == ANY and bounded:
        sentences.append(
            "That upper bound holds for all the requirements together. "
            "Each requirement's own bounds hold singly."
        )
    return sentences


def _scatter(findings: Findings) -> list[str]:
    """The runs' mean estimate, where there is no pooled one to give."""
    mean = findings.statistics.volume
    if is_pooled(findings) or mean is None or mean.standard_error is None or not mean.mean:
        return []
    return [
        f"The runs' mean estimate is {percent(mean.mean)}, "
        f"with a standard error of {percent(mean.standard_error)}."
    ]
