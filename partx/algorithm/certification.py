"""Certification: random draws after any search, whose ledgers bound the violating share."""

import hashlib
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from partx.algorithm.certifier import Aim, Asked, Certifier
from partx.algorithm.draw_record import DrawRecord, OpenBatch, Results
from partx.algorithm.partition import Partition
from partx.algorithm.sources import ANY, Evaluator, Phase, Source, Trial, subjects
from partx.algorithm.subjects import decides
from partx.algorithm.tried import Tried
from partx.base.domain import Domain
from partx.bounds.batch import Wager
from partx.bounds.gambler import Gambler
from partx.bounds.ledger import Ledger
from partx.bounds.stakes import Kind

# Arbitrary, and long enough that no user's own seed, or any stream spawned from it, will match.
_SALT = 0x9F3C_52A1_7D48_E6B0_1B85_C47E_03DA_69F2
# Once this many draws in a row hit inputs that were tried before, the few others are tried in turn.
_BARREN = 500
# The draws to plan for under a time limit, until the first have shown how long they take.
_BLIND = 200


def certification_streams(rng: np.random.Generator) -> list[np.random.Generator]:
    """For one requirement: a stream that follows from `rng`'s seed, but is unlike any ordinary one.

    A simulator whose noise came from the same seed could otherwise mirror the draws.
    """
    [child] = rng.spawn(1)
    return [np.random.default_rng([_SALT, *child.integers(2**63, size=4).tolist()])]


@dataclass(eq=False)
class _Drawn:
    """A batch on its way into the ledgers.

    Attributes:
        number: the batch's number, which its parts share; None if it is from before a restart.
        steering: the subjects that it was drawn for.
        after: how many draws came before it.
        rows: for each draw that has had its turn, its row once it has one.
    """

    number: int | None
    asked: Asked
    steering: list[int]
    wagers: dict[int, Wager]
    after: int
    rows: list[int | None] = field(default_factory=list)

    def kind_for(self, subject: int) -> Kind:
        return self.asked.kind_for(borrower=subject not in self.steering)

    def wager_of(self, gambler: Gambler, subject: int) -> Wager:
        asked = self.asked
        return gambler.wager(
            self.kind_for(subject), asked.proposal, asked.batch.share, asked.planned
        )


class Certification(Source):
    """One run's draws, through all of its extensions, with a ledger for each subject.

    Every draw is judged for all requirements, and enters every ledger. Those that are known to be
    violated take turns at choosing where a batch is drawn. Draws enter in the order drawn, and none
    is ever dropped, since the slow simulations may be the violating ones. A draw of an input that
    has been `tried` takes that result, and costs no evaluation.

    Args:
        streams: gives a random stream for each subject, which nothing else may read.
        target: is about the result as a whole: the one requirement, or any of several.
        inherited: earlier draws on the same problem, to which these are added.
        partition: gives the search's partition of all samples so far, if it has one.
        on_draw: is called after each batch is drawn, and before any of it is evaluated.

    Attributes:
        later: how many evaluations are to come beyond the `room` that it is given. The draws are
            planned as if those were theirs.
        rows: the rows of the draws that were evaluated for it.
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
        inherited: DrawRecord | None = None,
        tried: Tried | None = None,
        partition: Callable[[], Partition | None] = lambda: None,
        on_draw: Callable[[], None] = lambda: None,
    ) -> None:
        inherited, listed = inherited or DrawRecord(), subjects(evaluator.requirements)
        self.inherited = {each: inherited.ledgers.get(each, Ledger()) for each in listed}
        self.later = 0
        self.rows: list[int] = []
        self._evaluator, self._streams, self._whole = evaluator, streams, listed[-1]
        self._aim, self._target = aim, target
        self._tried = tried or Tried(evaluator, domain)
        self._partition, self._on_draw = partition, on_draw
        self._certifier = partial(Certifier, domain, aim=aim, stochastic=stochastic)
        self._certifiers: dict[int, Certifier] = {}
        self._gamblers = self._new_gamblers()
        self._open: list[_Drawn] = []
        for batch, wagers in inherited.open:
            asked = Asked(Kind.BORROWED, None, 0, batch, domain.box.to_unit(batch.x))
            self._open.append(_Drawn(None, asked, [], dict(wagers), self._drawn))
        # What the gamblers have done, in order: looked at rows, wagered on a batch, entered one.
        self._steps: list[tuple[str, _Drawn] | list[int]] = []
        # By their places among all draws: those yet to have their turn, those that are being
        # evaluated, and those that wait for another trial of the same input.
        self._queue: deque[int] = deque()
        self._pending: dict[Trial, int] = {}
        self._waiting: dict[int, bytes] = {}
        self._batches = self._barren = self._others_learnt = 0
        self._digest, self._digested = hashlib.sha256(), 0
        self._decided = 0, False

    @property
    def ledgers(self) -> dict[int, Ledger]:
        return {subject: gambler.ledger for subject, gambler in self._gamblers.items()}

    @property
    def draws(self) -> int:
        """How many draws have entered the ledgers."""
        return self._gamblers[self._whole].ledger.draws

    @property
    def decided(self) -> bool:
        """Whether the share is shown to be below the target, or above it."""
        if self._target is not None and self._decided[0] != self.draws:
            self._decided = self.draws, decides(self.ledgers, self._target)
        return self._decided[1]

    @property
    def open_rows(self) -> list[int | None]:
        """For each draw that has had its turn but is in no ledger, its row if it has ended."""
        return [row for drawn in self._open for row in drawn.rows]

    def begin(self) -> None:
        # An interrupt may have come just after a batch had entered.
        self._open = [drawn for drawn in self._open if drawn.after >= self.draws]
        self._queue_unended()
        if not self._evaluator.asynchronous:
            self._learn()

    def ask(self, room: int) -> list[Trial]:
        asynchronous = self._evaluator.asynchronous
        trials: list[Trial] = []
        if self._pending and not asynchronous:
            return []
        self._enter_ended(whole_batches=True)
        while room and not trials and not self.decided:
            if self._barren >= _BARREN:
                return [Trial(x) for x in self._tried.claim_likeliest(1 if asynchronous else room)]
            if not self._queue:
                self._draw(room + self.later + self._barren)
            trials = self._next_trials(1 if asynchronous else room)
            self._enter_ended(whole_batches=True)
        return trials

    def tell(self, trial: Trial, row: int | None) -> None:
        if (place := self._pending.pop(trial, None)) is None:
            return
        if row is None:  # a time limit may yet leave room for it
            self._tried.release(trial.x)
            self._queue = deque(sorted([place, *self._queue]))
        else:
            self.rows.append(row)
            self._settle(place, row)

    def end(self) -> None:
        """A draw with no result is the first to be asked for again: it may have violated."""
        self._enter_ended(whole_batches=False)
        self._pending, self._waiting = {}, {}

    def record(self, results: Results | None = None) -> DrawRecord:
        """The draws as they stand; or with other `results`, as after failures were retried."""
        gamblers, wagers = self._recounted(results) if results else (self._gamblers, {})
        return DrawRecord(
            {s: Ledger(g.ledger.batches, g.ledger.estimate) for s, g in gamblers.items()},
            [OpenBatch(d.asked.batch, wagers.get(d.number, d.wagers)) for d in self._open],
        )

    @property
    def _drawn(self) -> int:
        return self._open[-1].after + len(self._open[-1].asked.unit) if self._open else self.draws

    def _new_gamblers(self) -> dict[int, Gambler]:
        return {
            subject: Gambler(self._target if subject == self._whole else None, earlier)
            for subject, earlier in self.inherited.items()
        }

    def _learn(self) -> None:
        """Take in the run's samples, but for the draws that are yet to enter."""
        if not self._certifiers:
            for (subject, gambler), rng in zip(
                self._gamblers.items(), self._streams(), strict=True
            ):
                self._certifiers[subject] = self._certifier(rng, gambler)
        unentered = set(self.open_rows).intersection(self.rows)
        rows = [row for row in range(self._evaluator.count) if row not in unentered]
        self._steps.append(rows)
        self._others_learnt = self._evaluator.count - len(self.rows)
        x = self._evaluator.points(rows)
        for subject, certifier in self._certifiers.items():
            values = self._evaluator.values(subject, rows)
            self._gamblers[subject].expect(values)
            certifier.learn(x, values, self._partition)

    def _draw(self, left: int) -> None:
        self._enter_ended(whole_batches=False)
        if self._evaluator.asynchronous and self._search_has_news():
            self._learn()
        leaders = [
            subject
            for subject, certifier in self._certifiers.items()
            if subject != ANY and (certifier.found or self._aim == "estimate")
        ]
        if len(leaders) != 1:
            leaders.append(self._whole)
        leader = leaders[self._batches % len(leaders)]
        self._batches += 1
        # While just one requirement is known to be violated, "any" is much the same thing.
        steering = [leader, ANY] if len(leaders) == 1 else [leader]
        if self._evaluator.salts_draws:
            self._certifiers[leader].salt(self._results_digest())
        if self._evaluator.plans_blindly:  # a large batch with small stakes might be all there is
            left = min(left, _BLIND)
        asked = self._certifiers[leader].ask(self._drawn, left)
        drawn = _Drawn(self._batches, asked, steering, {}, self._drawn)
        drawn.wagers = {s: drawn.wager_of(gambler, s) for s, gambler in self._gamblers.items()}
        self._steps.append(("wager", drawn))
        self._open.append(drawn)
        self._queue.extend(range(drawn.after, self._drawn))
        self._on_draw()

    def _search_has_news(self) -> bool:
        """Whether the search beside the draws has added much, or has found a first violation."""
        others = self._evaluator.count - len(self.rows)
        if not self._certifiers or others > 1.5 * self._others_learnt:
            return True
        recent = range(self._digested, self._evaluator.count)
        return any(
            not certifier.found and (self._evaluator.values(subject, recent).y < 0).any()
            for subject, certifier in self._certifiers.items()
        )

    def _results_digest(self) -> int:
        rows = range(self._digested, self._evaluator.count)
        for requirement in range(self._evaluator.requirements):
            y = np.sort(self._evaluator.values(requirement, rows).y)  # in whatever order they came
            # Single precision, so that a simulator's own rounding seldom changes the draws.
            rounded = np.nan_to_num(y, nan=0).clip(-1e38, 1e38).astype("<f4")
            self._digest.update(rounded.tobytes() + (y < 0).tobytes())
        self._digested = rows.stop
        return int.from_bytes(self._digest.digest(), "big")

    def _queue_unended(self) -> None:
        self._queue = deque(
            drawn.after + index
            for drawn in self._open
            for index in range(len(drawn.asked.unit))
            if index >= len(drawn.rows) or drawn.rows[index] is None
        )

    def _next_trials(self, most: int) -> list[Trial]:
        trials: list[Trial] = []
        while self._queue and len(trials) < most:
            drawn = self._batch_of(place := self._queue.popleft())
            x = drawn.asked.batch.x[index := place - drawn.after]
            drawn.rows += [None] * (index + 1 - len(drawn.rows))
            # An inherited draw may have been evaluated before the run started afresh.
            may_be_known = self._tried.distinct or drawn.number is None
            key = self._tried.keys(x[None])[0] if may_be_known else b""
            if may_be_known and (self._tried.row_of(key) is not None or not self._tried.take(key)):
                self._waiting[place] = key
                self._barren += 1
                continue
            self._barren = 0
            trials.append(Trial(x, Phase.CERTIFICATION, draw=place))
            self._pending[trials[-1]] = place
        return trials

    def _settle(self, place: int, row: int) -> None:
        drawn = self._batch_of(place)
        drawn.rows[place - drawn.after] = row

    def _batch_of(self, place: int) -> _Drawn:
        return next(each for each in reversed(self._open) if each.after <= place)

    def _enter_ended(self, whole_batches: bool) -> None:
        """Enter the draws before the first that has no result."""
        for place, key in list(self._waiting.items()):
            if (row := self._tried.row_of(key)) is not None:
                self._settle(place, row)
                del self._waiting[place]
        while self._open and self._open[0].after == self.draws:
            drawn = self._open[0]
            if whole_batches and len(drawn.rows) < len(drawn.asked.unit):
                return
            count = [*drawn.rows, None].index(None)
            if count < len(drawn.asked.unit):
                if whole_batches or not count:
                    return
                head, tail = drawn.asked.split(count)
                rest = replace(
                    drawn, asked=tail, after=drawn.after + count, rows=drawn.rows[count:]
                )
                drawn = replace(drawn, asked=head, rows=drawn.rows[:count])
                self._open[:1] = drawn, rest
            self._enter(drawn)
            del self._open[0]

    def _enter(self, drawn: _Drawn) -> None:
        self._steps.append(("enter", drawn))
        for subject, gambler in self._gamblers.items():
            values = self._evaluator.values(subject, _ended(drawn.rows))
            gambler.enter(drawn.kind_for(subject), drawn.asked.batch, drawn.wagers[subject], values)
            if certifier := self._certifiers.get(subject):
                certifier.record(drawn.kind_for(subject), drawn.asked, values)

    def _recounted(
        self, results: Results
    ) -> tuple[dict[int, Gambler], dict[int | None, dict[int, Wager]]]:
        """Gamblers who took the same steps on other results, and their wagers by batch."""
        gamblers = self._new_gamblers()
        wagers: dict[int | None, dict[int, Wager]] = {}
        for step in self._steps:
            for subject, gambler in gamblers.items():
                match step:
                    case "wager", _Drawn() as drawn:
                        wagers.setdefault(drawn.number, {})[subject] = drawn.wager_of(
                            gambler, subject
                        )
                    case "enter", _Drawn() as drawn:
                        wager = wagers.get(drawn.number, drawn.wagers)[subject]
                        found = results(subject, _ended(drawn.rows))
                        gambler.enter(drawn.kind_for(subject), drawn.asked.batch, wager, *found)
                    case list():
                        gambler.expect(results(subject, step)[0])
        return gamblers, wagers


def _ended(rows: list[int | None]) -> list[int]:
    return [row for row in rows if row is not None]
