"""The envelope that a campaign certified, if it did."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from partx.base.arrays import Bools, Floats
from partx.base.errors import InputError
from sbtg.envelopes.cuts import cut_in_words, cuts_to_data, outside_all
from sbtg.envelopes.ladder import Certificate, Rung
from sbtg.envelopes.quantities import quantities_of, table_of
from sbtg.findings.campaign import Findings
from sbtg.inputs.axes import NotDeclared
from sbtg.inputs.space import Space

_BLUR = 1e-12


def seeks_envelope(findings: Findings) -> bool:
    """Whether these are an envelope's findings. One requirement of several has none of its own."""
    return bool(findings.description.envelope_target) and not findings.requirement


def certificate_of(findings: Findings) -> Certificate | None:
    """None until the run has ended, and if its repeats allow no guarantee."""
    return findings.runs[0].conclusion.certificate


def envelope_of(findings: Findings) -> Rung | None:
    certificate = certificate_of(findings)
    if certificate is None or certificate.rung is None:
        return None
    try:
        return findings.runs[0].ladders[certificate.attempt].rungs[certificate.rung]
    except (IndexError, TypeError):
        raise InputError("The record's envelope is damaged. Restore it from a copy.") from None


def contains(findings: Findings, case: Mapping[str, Any], declared: Space | None) -> bool:
    """`declared` is the system's own space, which knows the constraints that are functions."""
    space, rung = declared or findings.description.space, envelope_of(findings)
    try:
        x = space.vector(case)[None]
    except NotDeclared:
        return False
    # A value with a distribution comes back from its position a little changed, and may be a limit.
    blur = _BLUR * np.array([axis.weighted for axis in space.axes.values()])
    near = np.vstack([x - blur, x + blur]).clip(*space.bounds.T) if blur.any() else x
    if rung is None or not _within(rung, space, near).all():
        return False
    if len(space.tests) < len(findings.description.system["constraints"]):
        raise InputError(
            "The envelope holds only within the system's constraints, and a record cannot hold one "
            "that is a function. Use sbtg.resume(folder, system) in place of sbtg.load."
        )
    return bool(space.domain().feasible(x).all())


def violations_within(findings: Findings, rung: Rung) -> int:
    """How many of the run's simulations in the envelope were violated or inconclusive."""
    run = findings.runs[0]
    x = run.x[(run.violated | run.inconclusive) & ~run.repeats]
    return int(_within(rung, run.space, x).sum())


def _within(rung: Rung, space: Space, x: Floats) -> Bools:
    quantities = quantities_of(space)
    return outside_all(rung.cuts, table_of(space, quantities, x), quantities)


def envelope_data(findings: Findings) -> dict[str, Any]:
    """All that another program needs, to check a case."""
    if not seeks_envelope(findings):
        raise InputError("This result has no envelope. Make one with sbtg.envelope.")
    description, rung = findings.description, envelope_of(findings)
    certificate = certificate_of(findings)
    return {
        "certified": rung is not None,
        "target": description.envelope_target,
        "confidence": 0.95,
        "share": rung.share if rung else 0.0,
        "draws": certificate.ended if rung and certificate else None,
        "unsafe_draws": certificate.unsafe if rung and certificate else None,
        # A cut with no condition leaves out everything, even for a reader that skips `certified`.
        "cuts": cuts_to_data(rung.cuts) if rung else [[]],
        "excluded": rung and list(map(cut_in_words, rung.cuts)),
        "inputs": {key: description.system[key] for key in ("static", "signals", "constraints")},
    }
