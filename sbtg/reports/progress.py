"""The tiles at the top of a watched page: how far the campaign is, and what it is doing."""

import time
from typing import NamedTuple

from partx.results.wording import count
from sbtg.findings.campaign import Findings
from sbtg.reports.sentences import volume_noun
from sbtg.reports.verdicts import standing_of
from sbtg.store.activity import Activity


class Tile(NamedTuple):
    title: str
    figure: str
    remark: str = ""


class Progress(NamedTuple):
    """`done` is a part of the whole, and `written` is in seconds since 1970."""

    state: str
    done: float
    tiles: list[Tile]
    written: float


def progress_of(findings: Findings, activity: Activity | None) -> Progress:
    runs, budget = findings.runs, findings.description.budgets[-1]
    made = sum(run.evaluations for run in runs)
    left = sum(budget - run.evaluations for run in runs if run.timed_out or not run.finished)
    bound = standing_of(findings).share
    tiles = [
        Tile("Evaluations", f"{made:,} of {made + left:,}", _time_left(activity, left)),
        _workers(activity),
        _failures(findings),
        _best_case(findings),
        Tile(
            "Bound so far", bound or "none yet", f"{volume_noun(findings)} (95%)" if bound else ""
        ),
    ]
    state = (
        "Running" if activity else "Not running. The page will update if the campaign is resumed"
    )
    return Progress(state, made / ((made + left) or 1), tiles, time.time())


def _time_left(activity: Activity | None, evaluations: int) -> str:
    if not (activity and activity.rate):
        return ""
    seconds = min(evaluations / activity.rate, activity.time_left or float("inf"))
    units = (86400, "day"), (3600, "hour"), (60, "minute")
    size, unit = next((each for each in units if seconds >= 2 * each[0]), (1, "second"))
    return f"about {count(round(seconds / size), unit)} left"


def _workers(activity: Activity | None) -> Tile:
    if not activity:
        return Tile("Workers", "none")
    if activity.workers is None:
        return Tile("Workers", "not known")
    rate = f"{3600 * activity.rate:,.0f} evaluations an hour" if activity.rate else ""
    return Tile("Workers", f"{activity.busy} of {activity.workers} busy", rate)


def _failures(findings: Findings) -> Tile:
    latest = next((run.failures[-1] for run in reversed(findings.runs) if run.failed), None)
    cause = latest.cause.partition("\n")[0][:100] if latest else ""
    failed = sum(run.failed for run in findings.runs)
    return Tile("Failed simulations", f"{failed:,}", cause and f"the latest: {cause}")


def _best_case(findings: Findings) -> Tile:
    """Robustness values in unlike units do not compare, so those are left to the table."""
    if len(findings.each) > 1:
        violated = sum(each.falsified for each in findings.each.values())
        return Tile("Requirements violated", f"{violated} of {len(findings.each)}")
    best = findings.best
    if best.best_row is None:
        return Tile("Least robustness", "none yet")
    where = f"evaluation {best.best_row + 1:,}, {best.verdict(best.best_row)}"
    return Tile("Least robustness", f"{best.min_robustness:.4g}", where)
