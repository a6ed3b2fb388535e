"""A ladder's draws, as a source for the scheduler."""

from collections import deque

import numpy as np

from partx.algorithm.sources import Phase, Source, Trial, subjects
from partx.base.arrays import Bools
from sbtg.envelopes.ladder import Ladder
from sbtg.evaluation.counting import Counted
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.events import Confirmation

# A batch is so many draws, or this part of those before it. A failure wastes the rest of it.
_LEAST_BATCH, _GROWTH = 32, 0.25


class LadderTest(Source):
    """It asks for draws until a rung has failed, or all have passed.

    A draw whose input the run has tried takes that result. So a search that starts afresh goes on
    with its ladder where it was.
    """

    def __init__(self, evaluator: RunEvaluator, ladder: Ladder, shown: Confirmation | None) -> None:
        self._evaluator, self.ladder = evaluator, ladder
        self._draws = ladder.draw(evaluator.runner.space)
        self._keys = evaluator.keys(self._draws.x)
        self._rows = np.full(len(self._keys), -1)
        self._unsafe = np.zeros(len(self._keys), dtype=bool)
        self._queue = deque(range(len(self._keys)))
        # For each input that is pending, the draws that wait for it.
        self._waiting: dict[bytes, list[int]] = {}
        self._results = Counted(evaluator.history, shown)
        for index, key in enumerate(self._keys):
            self._note([index], evaluator.tried.row_of(key))

    def review(self, shown: Confirmation | None) -> None:
        """Count the draws again, in the light of what the repeats have shown."""
        self._results = Counted(self._evaluator.history, shown)
        for index in np.flatnonzero(self._rows >= 0).tolist():
            self._note([index], int(self._rows[index]))

    @property
    def passed(self) -> int:
        return self.ladder.passed(self._draws, self._rows >= 0, self._unsafe)

    @property
    def has_failed(self) -> bool:
        """Whether its lowest rung has failed."""
        return bool(self.ladder.failed(self._draws, self._unsafe)[0])

    @property
    def missing(self) -> int:
        """How many draws may still be needed."""
        return int(np.count_nonzero(self._open_rungs().any(axis=0) & (self._rows < 0)))

    def counts(self, rung: int) -> tuple[int, int]:
        """How many of a rung's draws were unsafe, and how many have ended."""
        counted = self._draws.counted[rung]
        return int(self._unsafe[counted].sum()), int((self._rows[counted] >= 0).sum())

    def ask(self, room: int) -> list[Trial]:
        draws, open_rungs = self._draws, self._open_rungs()
        trials: list[Trial] = []
        batch = max(_LEAST_BATCH, int(_GROWTH * (len(self._keys) - len(self._queue))))
        wanted = min(room, self._evaluator.width - len(self._waiting), batch)
        while len(trials) < wanted and self._queue and open_rungs[:, self._queue[0]].any():
            index = self._queue.popleft()
            if (row := self._evaluator.tried.row_of(key := self._keys[index])) is not None:
                self._note([index], row)
                continue
            if key not in self._waiting:
                seed = int(draws.seeds[index])
                trials.append(Trial(draws.x[index], Phase.CERTIFICATION, seed=seed, draw=index))
            self._waiting.setdefault(key, []).append(index)
        return trials

    def tell(self, trial: Trial, row: int | None) -> None:
        assert trial.draw is not None
        indices = self._waiting.pop(self._keys[trial.draw])
        self._note(indices, row)
        if row is None:
            self._queue = deque(sorted([*indices, *self._queue]))

    def end(self) -> None:
        self._waiting = {}
        self._queue = deque(np.flatnonzero(self._rows < 0).tolist())

    def _open_rungs(self) -> Bools:
        """The draws that are counted by each rung below the first that has failed."""
        failed = self.ladder.failed(self._draws, self._unsafe)
        return self._draws.counted[: np.argmax([*failed, True])]

    def _note(self, indices: list[int], row: int | None) -> None:
        if row is not None:
            values, doubtful = self._results(subjects(self._evaluator.requirements)[-1], [row])
            self._rows[indices], self._unsafe[indices] = row, values.outcomes(doubtful)[1]
