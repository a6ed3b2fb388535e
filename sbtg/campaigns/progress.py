"""The progress bar: how far a campaign is, what it has found, and what it is using."""

import contextlib
import datetime
import math
import time
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING
from typing import Any

from partx.results.wording import percent
from sbtg.campaigns.campaign import Campaign
from sbtg.campaigns.time_limit import TimeLimit

Caption = Callable[[float], str]
"""Words for the least robustness."""

# In seconds. A log cannot show a bar, so it gets a line after the first of these, and then each.
_FIRST_LINE, _LINES = 60.0, 600.0


class Status:
    """The words beside the bar."""

    def __init__(self, campaign: Campaign, limit: TimeLimit, caption: Caption) -> None:
        self._campaign, self._limit, self._caption = campaign, limit, caption
        self._upper: float | None = None
        self._due = 0.0

    def refresh_bound(self) -> None:
        began = time.monotonic()
        self._upper = self._campaign.upper_bound()
        self._due = time.monotonic() + max(50 * (time.monotonic() - began), 1.0)

    def __str__(self) -> str:
        campaign, words = self._campaign, []
        if time.monotonic() > self._due:
            self.refresh_bound()
        if self._limit.seconds:
            words.append(f"{datetime.timedelta(seconds=round(self._limit.left))} left")
        if usage := campaign.usage:
            words.append(f"{usage.busy} of {usage.places()} workers busy")
        if self._upper is not None:
            words.append(f"bound {percent(self._upper, ROUND_CEILING)}")
        if not math.isnan(campaign.least):
            words.append(self._caption(campaign.least))
        return ", ".join(words)


@contextlib.contextmanager
def progress_bar(campaign: Campaign, limit: TimeLimit, caption: Caption) -> Iterator[None]:
    """On standard error."""
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    status, console = Status(campaign, limit, caption), Console(stderr=True)
    total = campaign.description.runs * campaign.description.budgets[-1]
    columns: list[Any] = [progress.BarColumn(bar_width=20), progress.MofNCompleteColumn()]
    if not limit.seconds:
        columns.append(progress.TimeRemainingColumn(elapsed_when_finished=True))
    words = "{task.fields[status]}"
    columns.append(progress.TextColumn(words, markup=False, table_column=Column(overflow="fold")))
    line_due = time.monotonic() + _FIRST_LINE

    def update(done: int) -> None:
        nonlocal line_due
        bar.update(task, completed=done)
        if not console.is_terminal and time.monotonic() > line_due:
            line_due = time.monotonic() + _LINES
            console.print(
                f"{done:,} of {total:,} evaluations, {status}", markup=False, soft_wrap=True
            )

    with progress.Progress(
        *columns, console=console, refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=total, status=status)
        campaign.report = update
        try:
            yield
        finally:
            status.refresh_bound()
