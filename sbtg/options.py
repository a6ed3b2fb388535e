"""How a campaign is run."""

from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from partx.base.validation import Validated


class Options(Validated):
    """The options of `falsify`.

    Attributes:
        budget: the evaluations in each run.
        runs: independent searches; run i, counted from 0, has the seed `seed + i`.
        stop_on_violation: end each run at its first violation, which forfeits the volume's bounds.
        timeout: the seconds after which a simulation is killed, and recorded as failed.
        workers: local processes. They never change the result.
        executor: a `concurrent.futures` executor or a Dask client, to simulate on instead.
        out: a folder in which to record the campaign as it proceeds.
        progress: show a progress bar on standard error.
    """

    budget: int = Field(default=1000, ge=1)
    runs: int = Field(default=1, ge=1)
    seed: int = Field(default=0, ge=0)
    stop_on_violation: bool = False
    timeout: float | None = Field(default=None, gt=0)
    workers: int = Field(default=1, ge=1)
    executor: Any = None
    out: Path | str | None = None
    progress: bool = False

    @field_validator("executor")
    @classmethod
    def _submits(cls, executor: Any) -> Any:
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError("it must be a concurrent.futures executor or a Dask client.")
        return executor
