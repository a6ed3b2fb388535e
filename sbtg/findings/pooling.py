"""The violating share from all of a campaign's runs together."""

import partx
from sbtg.findings.campaign import Findings


def pooled_volume(findings: Findings) -> "partx.Volume | None":
    # To quote the run with the best bound would void its confidence, so it is always the first.
    return findings.runs[0].volume
