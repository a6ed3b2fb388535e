"""When a run makes its repeats: a few before its draws, and the others at its end."""

from collections.abc import Callable
from dataclasses import replace

from partx.algorithm.certification import Certification
from partx.algorithm.sources import Source, Task, Tasks, Trial
from sbtg.evaluation.confirmation import (
    WITH_TWINS,
    Repeat,
    choose_first_repeats,
    choose_repeats,
    confirm,
    refined_repeats,
)
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.events import Confirmation
from sbtg.evaluation.runner import Runner

# The first repeats wait for so many evaluations, and need room for as many draws.
_ENOUGH = 16
# *Twins* are two repeats in new processes, which show whether each process gives the same noise.
# With room for fewer draws than this, they are left to the run's end.
_ROOM_FOR_TWINS = 300


def divide_repeats(runner: Runner, repeats: int) -> tuple[int, int]:
    """How many go before a run's first draws, and how many are then left for its end."""
    needed_at_the_end = 2 + len(runner.judges) * (2 if runner.can_refine else 1)
    closing = max(repeats - 2, min(repeats, needed_at_the_end))
    # It takes two to see whether a random simulator obeys its seed.
    return max(repeats - closing - runner.can_refine, 1 + runner.space.stochastic), closing


def vouches(evaluator: RunEvaluator, shown: Confirmation | None) -> bool:
    """Whether these repeats are enough for a bound, in a run that has not made its last ones."""
    if shown is None or not shown.repeats:
        return False
    if evaluator.runner.can_refine and not shown.step_errors:
        return False
    if not shown.ignores_seed or shown.repeats >= WITH_TWINS:
        return True
    return not any(entry.origin and entry.origin.worker for entry in evaluator.history)


class ClosingRepeats(Tasks):
    """Up to `count` repeats for a run's end. They are chosen when they are first asked for."""

    def __init__(self, evaluator: RunEvaluator, count: int) -> None:
        super().__init__()
        self._evaluator, self.count = evaluator, count
        self.start([[self._repeat()]])

    def _repeat(self) -> Task:
        evaluator = self._evaluator
        evaluator.closing = None
        runner, entries = evaluator.runner, evaluator.trusted()
        repeats = choose_repeats(runner, entries, self.count)
        twins = repeats[3:][-2:] if runner.space.stochastic else []
        if runner.space.stochastic and 3 <= len(repeats) < WITH_TWINS and _ignores_seed(evaluator):
            # Another repeat of an early evaluation would show nothing, so all are of the worst.
            worst = choose_repeats(runner, entries, WITH_TWINS + len(runner.judges) * 2)[-1]
            repeats = [replace(worst) for _ in repeats]
            twins = repeats[-2:]
        if first := repeats[: len(repeats) - len(twins)]:
            yield [*first]
        if twins:
            yield _in_new_processes(twins) if _ignores_seed(evaluator) else [*twins]


class CheckedDraws(Source):
    """Certification, with `count` repeats before it, so that its bound can be shown on the way.

    `on_repeat` is called when those have ended.
    """

    def __init__(
        self,
        evaluator: RunEvaluator,
        certification: Certification,
        count: int,
        on_repeat: Callable[[], None],
    ) -> None:
        self._evaluator, self._certification = evaluator, certification
        self._count, self._on_repeat = count, on_repeat
        self._repeats = Tasks()

    def begin(self) -> None:
        self._certification.begin()

    def ask(self, room: int) -> list[Trial]:
        evaluator = self._evaluator
        if self._count and min(room, evaluator.count - evaluator.first_trusted) >= _ENOUGH:
            self._repeats.start([[self._repeat(self._count, room >= _ROOM_FOR_TWINS)]])
            self._count = 0
        return self._repeats.ask(room) or self._certification.ask(room)

    def tell(self, trial: Trial, row: int | None) -> None:
        (self._repeats if isinstance(trial, Repeat) else self._certification).tell(trial, row)

    def end(self) -> None:
        self._repeats.end()
        self._certification.end()

    def _repeat(self, count: int, with_twins: bool) -> Task:
        runner, entries = self._evaluator.runner, self._evaluator.trusted()
        wanted = WITH_TWINS if runner.space.stochastic else count
        repeats = choose_first_repeats(runner, entries, wanted)
        if repeats:
            yield [*repeats[:count], *refined_repeats(runner, entries)[:1]]
        if with_twins and (twins := repeats[count:]) and _ignores_seed(self._evaluator):
            yield [twins[0], *_in_new_processes(twins[1:])]
        self._on_repeat()


def _ignores_seed(evaluator: RunEvaluator) -> bool:
    so_far = confirm(evaluator.trusted(), stochastic=True)
    return bool(so_far and so_far.ignores_seed)


def _in_new_processes(twins: list[Repeat]) -> list[Trial]:
    """If a random simulator ignores its seed, two new processes must not give the same noise."""
    return [replace(each, fresh=True) for each in twins]
