"""How a campaign is run."""

import datetime
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from partx.base.errors import InputError, unknown
from partx.base.validation import Validated
from sbtg.support.durations import seconds_in


class Options(Validated):
    """How much to simulate, when to stop, and where to record.

    Give each by name. `falsify`, `envelope`, `mine` and `AskTell` take them.

    Attributes:
        budget: the most simulations in each run.
        runs: the number of independent searches. Run i, counted from 0, has the seed `seed + i`.
        seed: the first run's seed. None draws a fresh one, which is recorded. Use that after fixing
            what a run found, since the same seed would test the same points again.
        stop_on_violation: end each run as soon as every requirement has been violated.
        certify: the fraction of the budget to spend on random draws, which bound the share of the
            inputs that violate. By default Part-X chooses its own, and other optimizers spend none.
        aim: what those draws are for: a tight "bound", or an "estimate" of a rare violation.
        target: end each run once the violating share is shown to be below this, or above it.
        confirm: repeat a few simulations, out of the budget, to check that the simulator gives one
            answer for each input. By default a run does so if it certifies, unless it stops at a
            violation. False also skips the check that a counterexample survives a small change.
        start_from: cases to simulate first, out of each run's budget: dicts like `best_input`, a
            table, a result, or a record's folder. They guide the search, and never enter a bound.
        learn_from: results from an earlier version or a cheap model: a result, a record's folder,
            or a table of inputs and robustness. They guide Part-X's search, and are neither
            simulated nor counted.
        timeout: the seconds after which a simulation is killed, and recorded as failed.
        time_limit: the seconds within which the call is to end, or a text such as "8h". The runs
            divide the time between the search and the bound, and can be resumed.
        asynchronous: give each worker new inputs as soon as it is free. The seed then no longer
            fixes the result, though a resume from the record still reproduces it.
        workers: the number of local processes that simulate. Unless the runs are asynchronous, it
            never changes the result.
        executor: a `concurrent.futures` executor or a Dask client, to simulate on instead.
        out: a folder in which to record the campaign as it proceeds, for `load` and `resume`.
        progress: show a progress bar on standard error.

    Example:
        ```python
        import sbtg

        options = sbtg.Options(budget=50, runs=3, stop_on_violation=True)
        print(sbtg.falsify(sbtg.load_problem("himmelblau"), options=options))
        ```
    """

    budget: int = Field(default=1000, ge=1)
    runs: int = Field(default=1, ge=1)
    seed: int | None = Field(default=0, ge=0)
    stop_on_violation: bool = False
    certify: float | None = Field(default=None, ge=0, le=1)
    aim: Literal["bound", "estimate"] = "bound"
    target: float | None = Field(default=None, gt=0, lt=1)
    confirm: bool | None = None
    start_from: Any = None
    learn_from: Any = None
    timeout: float | None = Field(default=None, gt=0)
    time_limit: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    asynchronous: bool = False
    workers: int = Field(default=1, ge=1)
    executor: Any = None
    out: Path | str | None = None
    progress: bool = False

    @field_validator("seed", mode="before")
    @classmethod
    def _fresh(cls, seed: Any) -> Any:
        """A file or a command line cannot say None."""
        return None if isinstance(seed, str) and seed == "fresh" else seed

    @field_validator("time_limit", mode="before")
    @classmethod
    def _in_seconds(cls, limit: Any) -> Any:
        if isinstance(limit, datetime.timedelta):
            return limit.total_seconds()
        # A TOML file reads 08:00:00 as a time of day.
        return seconds_in(str(limit)) if isinstance(limit, str | bool | datetime.time) else limit

    @field_validator("executor")
    @classmethod
    def _submits(cls, executor: Any) -> Any:
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError("it must be a concurrent.futures executor or a Dask client.")
        return executor


def checked_options(options: Any, misplaced: Mapping[str, Any]) -> Options:
    """A function's `options`. `misplaced` are the keywords that it was given and does not take."""
    for name in misplaced.keys() - Options.model_fields.keys():
        known = ["system", "specification", "optimizer", "options"]
        raise InputError(unknown("argument", name, [*known, *Options.model_fields]))
    if given := misplaced or (isinstance(options, Mapping) and options):
        written = ", ".join(f"{name}={reprlib.repr(value)}" for name, value in given.items())
        raise InputError(f"Options go together: write options=sbtg.Options({written}).")
    if options and not isinstance(options, Options):
        raise InputError(f"options must be a sbtg.Options(...), not {options!r}.")
    return options or Options()
