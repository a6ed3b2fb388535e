"""The text of a test that simulates one case, for the report to copy."""

from pathlib import Path

from sbtg.findings.campaign import Findings


def regression_test(findings: Findings) -> list[str] | None:
    """What stands before the test's number, before the case's inputs, and after them.

    None if the campaign mined a parameter, since its verdicts are on no one formula.
    """
    if findings.description.mining:
        return None
    source, formula = findings.description.source, findings.specification
    imports, loading = "import sbtg\n", ""
    requirement = repr(formula["text"])
    if formula.get("backend", "native") != "native":
        requirement = f"sbtg.STL({requirement}, backend={formula['backend']!r})"
    timeout = f", timeout={seconds!r}" if (seconds := findings.description.timeout) else ""
    if source and not source["spec"]:
        settings = f", **{source['settings']!r}" if source["settings"] else ""
        loading = f"    problem = sbtg.load_problem({source['reference']!r}{settings})\n"
        if Path(source["reference"]).is_absolute():
            loading = f"    # To run it on another machine, change this path.\n{loading}"
        system = "problem.system"
        if not source["backend"]:
            requirement = "problem.specification"
            requirement += f"[{findings.requirement!r}]" if findings.requirement else ""
    else:
        system, names = "system", "system"
        if "language" not in formula:
            requirement, names = "requirement", "requirement, system"
        imports += f"from your_module import {names}  # change this to your own names\n"
        if source and source["settings"]:
            imports += f"\n# The campaign had these settings: {source['settings']!r}\n"
    return [
        f"{imports}\n\ndef test_evaluation_",
        f"():\n{loading}    case = {{\n",
        "    }\n"
        f"    options = sbtg.Options(budget=1, start_from=[case]{timeout})\n"
        f'    result = sbtg.falsify({system}, {requirement}, "uniform", options)\n'
        "    assert not result.falsified and not result.inconclusive, str(result)\n",
    ]
