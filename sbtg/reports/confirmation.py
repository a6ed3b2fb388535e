"""What a campaign's repeats and nudges showed, and what its seed and its fits mean for a bound."""

from sbtg.evaluation.events import Fault
from sbtg.evaluation.nudges import NUDGE
from sbtg.findings.campaign import Findings
from sbtg.inputs.observed_block import ObservedBlock

_MOST_NAMED = 5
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
        "{evidence} ran in two new processes and gave identical results, although that input's "
        "other simulations differ. So the workers replay the same noise, or the simulator keeps "
        f"state from one simulation to the next. {_USE_THE_SEED}"
    ),
    Fault.CHANGE: (
        "{evidence} A data file or an installed package may have changed. Start a new campaign."
    ),
    Fault.NO_CONVERGENCE: (
        "{evidence} The results depend on the solver's step, so they may not reflect the model. "
        'Give the FMU a shorter step, or use interface="model-exchange", '
        "whose solver controls its error."
    ),
    Fault.NO_RESULT: (
        "Repeats at the run's end failed. If simulations share a file, give each a temporary "
        "folder of its own, and start again. If the cause was temporary, resume the campaign to "
        "retry them. The cause: {evidence}"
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
            f"requirement {change}. Replay it from the record, which stores every digit."
        ]
    if (least := passed_over(findings)) is None:
        return []
    return [
        f"The least robustness of all is {least:.6g}, but a worse violation disappeared {change}, "
        "so this more reliable one is shown."
    ]


def _step_sentences(findings: Findings) -> list[str]:
    """What halving the solver's step showed of one requirement's robustness."""
    shown = [run.confirmation for run in findings.runs if run.confirmation]
    errors = [each.step_errors[findings.subject] for each in shown if each.step_errors]
    if findings.faulted or not any(errors):
        return []
    return [
        f"Halving the step puts the solver's error in the robustness at about {max(errors):.2g}. "
        "The bound counts a random draw as inconclusive if its robustness is that near to 0."
    ]


def seed_sentences(findings: Findings, has_draws: bool) -> list[str]:
    """For a bound. `has_draws` says whether it is from certification, whose draws are salted."""
    description = findings.description
    if description.fresh_seed or (has_draws and findings.falsified):
        return []
    return [
        "The bound is not valid if you adjusted the system or the requirement after an earlier run "
        f"with this seed, {description.seed}. In that case, run again with a fresh seed."
    ]


def distribution_phrase(findings: Findings) -> str:
    """What a bound or a certificate assumes of the inputs."""
    description, space = findings.description, findings.description.space
    within = ", within the constraints" if description.system["constraints"] else ""
    axes = list(space.axes.values())
    weighted = [
        name
        for name, columns in space.columns.items()
        if space.coupled[columns].any() or any(axis.weighted for axis in axes[columns])
    ]
    points = ", with each control point drawn separately" if space.control_points else ""
    if not weighted:
        return f"are uniform over their ranges{points}{within}"
    if len(weighted) == len(space.block_of):
        return f"follow their declared distributions{within}"
    named = ", ".join(weighted[:_MOST_NAMED]) + " and more" * (len(weighted) > _MOST_NAMED)
    return f"follow the distributions declared for {named}, and are otherwise uniform{within}"


def distribution_sentence(findings: Findings) -> str:
    noise = ", and over the simulator's own noise" if findings.description.space.stochastic else ""
    return f"The bound is over inputs that {distribution_phrase(findings)}{noise}."


def fit_sentences(findings: Findings) -> list[str]:
    """A bound over a fitted distribution is no bound over the one that the rows came from."""
    return [
        f"The distribution of {', '.join(block.columns)} is a fit to {block.rows:,} observed rows, "
        "and the bound is over that fit. The fit has no values beyond those observed. For each "
        f"input, about 2 new rows in {block.rows + 1:,} would lie there."
        for block in findings.description.space.blocks
        if isinstance(block, ObservedBlock)
    ]
