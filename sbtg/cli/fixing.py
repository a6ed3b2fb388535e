"""`replay`, `shrink` and `mine`: the commands that lead from a counterexample to a fix."""

from pathlib import Path
from typing import Any

import typer

from partx.base.errors import InputError
from sbtg.campaigns import lifecycle, mining, replaying, shrinking
from sbtg.campaigns.replaying import Replay
from sbtg.cli import console
from sbtg.cli.console import assignments
from sbtg.cli.searching import relocated
from sbtg.loading.cases import MOST_VIOLATIONS
from sbtg.loading.optimizers import load_optimizer
from sbtg.loading.problems import build_problem
from sbtg.options import Options
from sbtg.requirements.judgement import Verdict
from sbtg.support import registry


def replay(
    folder: Path,
    problem: str | None,
    run: int | None,
    every: bool,
    limit: int | None,
    as_json: bool,
) -> list[Replay]:
    if limit is not None and not every:
        raise InputError("--limit goes with --all.")
    index = run and run - 1
    if not every:
        with console.users_code():
            found = replaying.replay(folder, relocated(folder, problem), run=index)
        console.answer(found, _to_dict(found), as_json)
        return [found]
    most = MOST_VIOLATIONS if limit is None else limit
    with console.users_code():
        many = replaying.replay(folder, relocated(folder, problem), run=index, all=True, limit=most)
    data = {
        "recorded": many.recorded,
        "passed": many.passed,
        "cases": list(map(_to_dict, many.cases)),
    }
    console.answer(many, data, as_json)
    return many.cases


def exit_for(cases: list[Replay], fail: bool, strict: bool) -> None:
    verdicts = {case.verdict for case in cases}
    console.exit_for(
        fail and Verdict.VIOLATED in verdicts, strict and Verdict.INCONCLUSIVE in verdicts
    )
    # A check in CI must not pass just because the simulator now crashes.
    if any(case.trace is None for case in cases):
        raise typer.Exit(console.UNFINISHED)


def shrink(
    folder: Path, problem: str | None, requirement: str | None, budget: int, as_json: bool
) -> None:
    result = lifecycle.load(folder)
    if requirement is not None:
        result = result[requirement]
    with console.users_code():
        found = shrinking.shrink(result, relocated(folder, problem), budget=budget)
    console.answer(found, _to_dict(found), as_json)


def mine(
    reference: str,
    settings: list[str] | None,
    spec: str,
    parameters: list[str] | None,
    optimizer: str,
    flags: dict[str, Any],
    as_json: bool,
) -> None:
    values = assignments(parameters, "--param")
    ranges: dict[str, Any] = {name: v for name, v in values.items() if isinstance(v, list)}
    if len(ranges) != 1:
        raise InputError("Give the range of one parameter to mine, as in --param c=0,10.")
    values |= {name: ends[-1] for name, ends in ranges.items()}
    formula = registry.stl()(spec, parameters=values)
    options = Options(progress=True, **{name: v for name, v in flags.items() if v is not None})
    with console.users_code():
        problem = build_problem(reference, assignments(settings, "--set"), formulas=formula)
        found = mining.mine(problem, formula, ranges, load_optimizer(optimizer), options)
    console.answer(found, _to_dict(found), as_json)


def _to_dict(found: Any) -> dict[str, Any]:
    shown = (name for name in vars(found) if name != "trace" and not name.startswith("_"))
    return {name: getattr(found, name) for name in shown}
