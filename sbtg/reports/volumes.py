"""What may be said of the violating share. It never calls a system safe."""

from partx.results.wording import describe_volume, percent
from sbtg.findings.campaign import Findings
from sbtg.findings.pooling import pooled_volume


def volume_sentences(findings: Findings) -> list[str]:
    volume, mean = pooled_volume(findings), findings.statistics.volume
    stopped = findings.description.stop_on_violation and findings.falsified
    if stopped and (volume is None or volume.upper is None):
        return ["Stopping at the first violation earns no bound on the violating volume."]
    if volume is None:
        return [] if findings.falsified else ["No bound was earned: violations may exist."]
    first = findings.runs[0]
    inconclusive = first.failed > 0 if first.by_sign else bool(first.inconclusive.any())
    words = describe_volume(volume, findings.falsified, inconclusive)
    if mean is None or mean.standard_error is None:
        return [words]
    sentences = [f"From the first run: {words[0].lower()}{words[1:]}"]
    if mean.mean:
        sentences.append(
            f"The runs' mean estimate is {percent(mean.mean)}, "
            f"with a standard error of {percent(mean.standard_error)}."
        )
    return sentences
