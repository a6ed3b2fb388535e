"""Certification: random draws after any search, whose ledgers bound the violating share."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from partx.algorithm.certifier import Aim, Asked, Certifier
from partx.algorithm.partition import Partition
from partx.algorithm.sources import ANY, Evaluator, Phase, Source, Trial, subjects
from partx.algorithm.subjects import decides
from partx.base.arrays import Bools
from partx.base.domain import Domain
from partx.base.values import Values
from partx.bounds.ledger import Ledger

# Arbitrary, and long enough that no user's own seed, or any stream spawned from it, will match.
_SALT = 0x9F3C_52A1_7D48_E6B0_1B85_C47E_03DA_69F2


def certification_streams(rng: np.random.Generator) -> list[np.random.Generator]:
    """For one requirement: a stream that follows from `rng`'s seed, but is unlike any ordinary one.

    A simulator whose noise came from the same seed could otherwise mirror the draws.
    """
    [child] = rng.spawn(1)
    return [np.random.default_rng([_SALT, *child.integers(2**63, size=4).tolist()])]


class _Drawn(NamedTuple):
    """A batch, the subjects that it was drawn for, and how many draws came before it."""

    asked: Asked
    steering: list[int]
    after: int


class Certification(Source):
    """One run's draws, through all of its extensions, with a ledger for each subject.

    Every draw is judged for all requirements, and enters every ledger. Those that are known to be
    violated take turns at choosing where a batch is drawn. A batch enters once all of it is told,
    and in the order drawn, since the slow simulations may be the violating ones.

    Args:
        streams: gives a random stream for each subject, which nothing else may read.
        target: is about the result as a whole: the one requirement, or any of several.
        inherited: by subject, earlier draws on the same problem, to which these are added.
        partition: gives the search's partition of all samples so far, if it has one.

    Attributes:
        kept: how many evaluations of the budget are left to others. The draws are planned as if
            those were theirs, so that they are the same up to there whatever that number is.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        domain: Domain,
        streams: Callable[[], Sequence[np.random.Generator]],
        *,
        aim: Aim = "bound",
        target: float | None = None,
        stochastic: bool = False,
        inherited: Mapping[int, Ledger] = {},
        partition: Callable[[], Partition | None] = lambda: None,
    ) -> None:
        listed = subjects(evaluator.requirements)
        self.ledgers = {subject: inherited.get(subject, Ledger()) for subject in listed}
        self._evaluator, self._streams = evaluator, streams
        self._aim, self._target = aim, target
        self._certifier = partial(Certifier, domain, aim=aim, stochastic=stochastic)
        self._partition = partition
        self._whole = listed[-1]
        self._certifiers: dict[int, Certifier] = {}
        self._turns = 0
        self._drawn: _Drawn | None = None
        self._trials: list[Trial] = []
        self._rows: dict[Trial, int | None] = {}
        self.inherited = dict(self.ledgers)
        self._steps: list[tuple[_Drawn | None, Sequence[int]]] = []
        self.kept = 0
        self._digest, self._digested = hashlib.sha256(), 0

    @property
    def draws(self) -> int:
        return self.ledgers[self._whole].draws

    @property
    def decided(self) -> bool:
        """Whether the share is shown to be below the target, or above it."""
        return self._target is not None and decides(self.ledgers, self._target)

    def begin(self) -> None:
        if not self._certifiers:
            self._make_certifiers()
        rows = range(self._evaluator.count)
        self._steps.append((None, rows))
        x = self._evaluator.points(rows)
        for subject, certifier in self._certifiers.items():
            certifier.learn(x, self._evaluator.values(subject, rows), self._partition)

    def ask(self, room: int) -> list[Trial]:
        if self._trials or not room or self.decided:
            return []
        # A batch that an interrupt kept out of the ledger is tried again: it may have violated.
        if self._drawn is None or self._drawn.after < self.draws:
            self._drawn = self._draw(room + self.kept)
        self._trials = [Trial(x, Phase.CERTIFICATION) for x in self._drawn.asked.x[:room]]
        return self._trials

    def tell(self, trial: Trial, row: int | None) -> None:
        self._rows[trial] = row
        if self._drawn and len(self._rows) == len(self._trials):
            rows = [self._rows[each] for each in self._trials]
            # If the run stopped within the batch, the draws up to there count.
            self._enter(self._drawn, [row for row in rows if row is not None])
            self._drawn = None
            self.end()

    def end(self) -> None:
        self._trials, self._rows = [], {}

    def recounted(
        self,
        values: Callable[[int, Sequence[int]], Values],
        doubtful: Callable[[int, Sequence[int]], Bools],
    ) -> dict[int, Ledger]:
        """The ledgers of the same draws with other `values`, as when failed ones were made good.

        Both functions take a subject and rows. The `doubtful` draws count as inconclusive.
        """
        ledgers = {}
        for subject, earlier in self.inherited.items():
            target = self._target if subject == self._whole else None
            # It draws nothing, so any stream will do.
            certifier = self._certifier(np.random.default_rng(0), target=target, earlier=earlier)
            for drawn, rows in self._steps:
                if drawn is None:
                    certifier.learn(self._evaluator.points(rows), values(subject, rows))
                else:
                    certifier.record(
                        drawn.asked,
                        values(subject, rows),
                        borrowed=subject not in drawn.steering,
                        doubtful=doubtful(subject, rows),
                    )
            ledgers[subject] = certifier.ledger
        return ledgers

    def _make_certifiers(self) -> None:
        for subject, rng in zip(self.ledgers, self._streams(), strict=True):
            target = self._target if subject == self._whole else None
            certifier = self._certifier(rng, target=target, earlier=self.ledgers[subject])
            self._certifiers[subject], self.ledgers[subject] = certifier, certifier.ledger

    def _draw(self, room: int) -> _Drawn:
        leaders = [
            subject
            for subject, certifier in self._certifiers.items()
            if subject != ANY and (certifier.found or self._aim == "estimate")
        ]
        if len(leaders) != 1:
            leaders.append(self._whole)
        leader = leaders[self._turns % len(leaders)]
        self._turns += 1
        # While just one requirement is known to be violated, "any" is much the same thing.
        steering = [leader, ANY] if len(leaders) == 1 else [leader]
        if self._evaluator.salts_draws:
            self._certifiers[leader].salt(self._results_digest())
        return _Drawn(self._certifiers[leader].ask(room), steering, self.draws)

    def _results_digest(self) -> int:
        rows = range(self._digested, self._evaluator.count)
        for requirement in range(self._evaluator.requirements):
            y = np.sort(self._evaluator.values(requirement, rows).y)  # in whatever order they came
            # Single precision, so that a simulator's own rounding seldom changes the draws.
            rounded = np.nan_to_num(y, nan=0).clip(-1e38, 1e38).astype("<f4")
            self._digest.update(rounded.tobytes() + (y < 0).tobytes())
        self._digested = rows.stop
        return int.from_bytes(self._digest.digest(), "big")

    def _enter(self, drawn: _Drawn, rows: list[int]) -> None:
        self._steps.append((drawn, rows))
        for subject, certifier in self._certifiers.items():
            values = self._evaluator.values(subject, rows)
            certifier.record(drawn.asked, values, borrowed=subject not in drawn.steering)
