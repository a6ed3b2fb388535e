"""The progress bar: how far a campaign is, what it has found, and what it is using."""

import contextlib
import datetime
import math
import sys
import time
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING
from typing import Any

from partx.results.wording import percent
from sbtg.campaigns.campaign import Campaign
from sbtg.campaigns.time_limit import TimeLimit

Caption = Callable[[float], str]
"""Words for the least robustness."""

# A log file cannot show a bar, so it gets lines: the seconds until the first, and between two.
_FIRST_LINE, _LINES = 60.0, 600.0


class Status:
    """The words beside the bar, and below it."""

    def __init__(self, campaign: Campaign, limit: TimeLimit, caption: Caption) -> None:
        self._campaign, self._limit, self._caption = campaign, limit, caption
        self._upper: float | None = None
        self._due = 0.0
        self.total = campaign.description.runs * campaign.description.budgets[-1]

    def refresh_bound(self) -> None:
        """It is not due again for so long that it takes at most 1% of the time."""
        began = time.monotonic()
        self._upper = self._campaign.upper_bound()
        self._due = time.monotonic() + max(100 * (time.monotonic() - began), 1.0)

    def __rich__(self) -> str:
        """What stands beside the bar."""
        words = []
        if self._limit.seconds:
            words.append(f"{datetime.timedelta(seconds=round(self._limit.left))} left")
        if (usage := self._campaign.usage) and usage.places():
            words.append(f"{usage.busy} of {usage.places()} workers busy")
        return ", ".join(words)

    def findings(self) -> str:
        words = []
        if time.monotonic() > self._due:
            self.refresh_bound()
        if self._upper is not None:
            share = percent(self._upper, ROUND_CEILING)
            words.append(f"at most {share} violate (95% bound so far)")
        if not math.isnan(self._campaign.least):
            words.append(self._caption(self._campaign.least))
        return ", ".join(words)


def progress_bar(
    campaign: Campaign, limit: TimeLimit, caption: Caption
) -> contextlib.AbstractContextManager[None]:
    """On standard error. A notebook can show a bar too, though it is no terminal."""
    status = Status(campaign, limit, caption)
    in_a_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    shows_a_bar = in_a_notebook or (sys.stderr and sys.stderr.isatty())
    return _bar(campaign, status, limit) if shows_a_bar else _lines(campaign, status)


@contextlib.contextmanager
def _lines(campaign: Campaign, status: Status) -> Iterator[None]:
    due = time.monotonic() + _FIRST_LINE

    def write() -> None:
        made = f"{campaign.evaluations:,} of {status.total:,} evaluations"
        print(
            ", ".join(filter(None, [made, status.__rich__(), status.findings()])), file=sys.stderr
        )

    def update() -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + _LINES
            write()

    campaign.report = update
    try:
        yield
    finally:
        status.refresh_bound()
        write()


@contextlib.contextmanager
def _bar(campaign: Campaign, status: Status, limit: TimeLimit) -> Iterator[None]:
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    console, total = Console(stderr=True), status.total
    # The bar fills when a run stops early, but the number says what was simulated.
    counter = progress.TextColumn("{task.fields[made]}/{task.total}", style="progress.download")
    columns: list[Any] = [progress.BarColumn(bar_width=20), counter]
    if not limit.seconds:
        columns.append(progress.TimeRemainingColumn(elapsed_when_finished=True))
    columns.append(progress.RenderableColumn(status))

    def update() -> None:
        bar.update(task, completed=campaign.done, made=campaign.evaluations)

    class TwoLines(progress.Progress):
        def get_renderables(self) -> Iterator[Any]:
            yield self.make_tasks_table(self.tasks)
            yield Text(status.findings())

    with TwoLines(*columns, console=console, refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total, completed=campaign.done, made=campaign.evaluations)
        campaign.report = update
        try:
            yield
        finally:
            status.refresh_bound()
