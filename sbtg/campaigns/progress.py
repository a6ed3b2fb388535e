"""The progress bar, on standard error."""

import contextlib
import math
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(
    total: int, shown: bool, caption: Callable[[float], str]
) -> Iterator[Callable[[int, float], None]]:
    """Gives a function of the evaluations done and the least robustness, which `caption` words."""
    if not shown:
        yield lambda done, least: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        *(progress.BarColumn(), progress.MofNCompleteColumn()),
        *(progress.TimeRemainingColumn(elapsed_when_finished=True), "{task.description}"),
    )
    console = Console(stderr=True)
    with progress.Progress(
        *columns, console=console, refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=total)

        def update(done: int, least: float) -> None:
            text = "" if math.isnan(least) else caption(least)
            bar.update(task, completed=done, description=text)

        yield update
