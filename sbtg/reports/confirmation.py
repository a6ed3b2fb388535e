"""What a campaign's repeats and nudges showed, and what its seed and its fits mean for a bound."""

from sbtg.evaluation.events import Fault
from sbtg.evaluation.nudges import NUDGE
from sbtg.findings.campaign import Findings
from sbtg.inputs.observed_block import ObservedBlock

_USE_THE_SEED = "Draw its noise from inputs.rng, or seed its generator with inputs.seed."
_HEADLINES = {
    Fault.DISAGREEMENT: "gives different results for the same input",
    Fault.COPIED_NOISE: "gives the same noise in each new process",
    Fault.CHANGE: "gives other results than before it was resumed",
    Fault.NO_CONVERGENCE: "has not converged at its step",
    Fault.NO_RESULT: "failed on inputs that had worked before",
}
_EXPLANATIONS = {
    Fault.DISAGREEMENT: (
        "{evidence} The likely causes, with their fixes:\n"
        "  (1) Simulations influence each other through state that the simulator keeps. Build or "
        "reset it fully inside each simulation.\n"
        "  (2) They share a file. Give each simulation a temporary folder of its own.\n"
        f"  (3) It is random. Declare it with stochastic=True. {_USE_THE_SEED}\n"
        "  (4) A data file or an installed package changed during the campaign. Start a new one."
    ),
    Fault.COPIED_NOISE: (
        "{evidence} ran in two new processes and gave one result, though that input's other "
        "simulations all differ. So the workers replay the same noise, or the simulator keeps "
        f"state from one simulation to the next. {_USE_THE_SEED}"
    ),
    Fault.CHANGE: (
        "{evidence} A data file or an installed package may have changed. Start a new campaign."
    ),
    Fault.NO_CONVERGENCE: (
        "{evidence} The results are the solver's, and not the model's. Give the FMU a shorter "
        'step, or use interface="model-exchange", whose solver controls its error.'
    ),
    Fault.NO_RESULT: (
        "Repeats at the run's end failed. If simulations share a file, give each a temporary "
        "folder of its own, and start again. If the cause has passed, resume, which tries them "
        "again. The cause: {evidence}"
    ),
}


def fault_in_brief(findings: Findings) -> str | None:
    """What the simulator does, if its repeats found a fault."""
    shown = findings.faulted and findings.faulted.confirmation
    return _HEADLINES[shown.fault] if shown and shown.fault else None


def fault_sentences(findings: Findings) -> list[str]:
    shown = findings.faulted and findings.faulted.confirmation
    if not findings.faulted or not shown or not shown.fault:
        return []
    words = _EXPLANATIONS[shown.fault].format(evidence=shown.evidence)
    if len(findings.runs) > 1:
        words = f"In run {findings.runs.index(findings.faulted) + 1}: {words[0].lower()}{words[1:]}"
    return [words]


def check_sentences(findings: Findings) -> list[str]:
    """What all checks say of one requirement."""
    return [*_repeat_sentences(findings), *_nudge_sentences(findings), *_step_sentences(findings)]


def _repeat_sentences(findings: Findings) -> list[str]:
    """What sound repeats say of one requirement's worst case, or of the simulator."""
    best = findings.best
    if findings.faulted or not best.confirmation:
        return []
    violated, repeats = best.recurrence()
    if any(run.confirmation and run.confirmation.ignores_seed for run in findings.runs):
        recurs = f"The counterexample violated again in {violated} of {repeats} repeats."
        return [
            *([recurs] if findings.falsified and repeats else []),
            "The simulator gives other results for the same seed, so its cases do not replay, and "
            f"any state that it keeps would go unnoticed. {_USE_THE_SEED}",
        ]
    if not findings.falsified:
        agreed = sum(run.confirmation.repeats for run in findings.runs if run.confirmation)
        return [f"Repeated simulations agreed with their originals ({agreed:,} of {agreed:,})."]
    if violated:
        return ["The counterexample was reproduced."]
    return ["The counterexample is unconfirmed: no repeat of it violated."] if repeats else []


def passed_over(findings: Findings) -> float | None:
    """The least robustness of a violation, if the counterexample is another, which lasts."""
    rows = (run.y[run.violated & ~run.refined] for run in findings.runs)
    least = min((float(each.min()) for each in rows if len(each)), default=None)
    return least if least is not None and least < (findings.best.min_robustness or 0) else None


def _nudge_sentences(findings: Findings) -> list[str]:
    """What nudges say of one requirement's counterexample, unless all is well."""
    if findings.faulted:
        return []
    change = f"when the inputs were changed by about {NUDGE:.3%} of their ranges"
    satisfied, tried = findings.best.nudges
    if satisfied:
        return [
            f"The counterexample is fragile: {satisfied} of {tried} simulations satisfied the "
            f"requirement {change}. Replay it from the record, which has all their digits."
        ]
    if (least := passed_over(findings)) is None:
        return []
    return [
        f"The least robustness of all is {least:.6g}. This counterexample is preferred, because a "
        f"worse one no longer violated {change}."
    ]


def _step_sentences(findings: Findings) -> list[str]:
    """What halving the solver's step showed of one requirement's robustness."""
    shown = [run.confirmation for run in findings.runs if run.confirmation]
    errors = [each.step_errors[findings.subject] for each in shown if each.step_errors]
    if findings.faulted or not any(errors):
        return []
    return [
        f"Halving the step puts the solver's error in the robustness at about {max(errors):.2g}. "
        "Certification counts a draw that is so near to 0 as inconclusive."
    ]


def seed_sentences(findings: Findings, has_draws: bool) -> list[str]:
    """For a bound. `has_draws` says whether it is from certification, whose draws are salted."""
    description = findings.description
    if description.fresh_seed or (has_draws and findings.falsified):
        return []
    return [
        f"The bound is void if the system or the requirement was adjusted after an earlier run "
        f"with this seed, {description.seed}: use a fresh seed then."
    ]


def distribution_phrase(findings: Findings) -> str:
    """What a bound or a certificate assumes of the inputs."""
    description = findings.description
    within = ", within the constraints" if description.system["constraints"] else ""
    if description.space.weighted:
        return f"follow their declared distributions{within}"
    return f"are uniform over their ranges{within}"


def fit_sentences(findings: Findings) -> list[str]:
    """A bound over a fitted distribution is no bound over the one that the rows came from."""
    return [
        f"The distribution of {', '.join(block.columns)} is a fit to {block.rows:,} observed rows, "
        "and the bound speaks of that fit. It leaves out values beyond those observed: for each "
        f"input, about 2 new rows in {block.rows + 1:,}."
        for block in findings.description.space.blocks
        if isinstance(block, ObservedBlock)
    ]
