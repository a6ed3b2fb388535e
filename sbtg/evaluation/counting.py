"""How a run's evaluations count in its bounds, whether it has ended or not."""

from collections.abc import Sequence

import numpy as np

from partx.algorithm.draw_record import DrawRecord
from partx.base.arrays import Bools
from partx.base.values import Values
from sbtg.evaluation.confirmation import within_step_error
from sbtg.evaluation.events import Confirmation, Entry, judgements_of, points_of
from sbtg.inputs.space import Space
from sbtg.requirements.judgement import as_values


class Counted:
    """The `Results` of some entries, in the light of what the run's repeats showed."""

    def __init__(self, entries: Sequence[Entry], confirmation: Confirmation | None) -> None:
        self._entries = entries
        self._errors = confirmation.step_errors if confirmation else ()
        self._obeys_seed = bool(confirmation and not confirmation.ignores_seed)

    @property
    def differs_from_told(self) -> bool:
        """Whether any entry may now count differently from what the sources were told."""
        return any(self._errors) or any(
            each.first_failure is not None or (each.interrupted and self._is_new(each))
            for each in self._entries
        )

    def __call__(self, subject: int, rows: Sequence[int]) -> tuple[Values, Bools]:
        entries = [self._entries[row] for row in rows]
        doubtful = [
            self._is_new(entry) or within_step_error(entry, subject, self._errors)
            for entry in entries
        ]
        return as_values(judgements_of(entries, subject)), np.array(doubtful, dtype=bool)

    def rows_of_open_draws(
        self, record: DrawRecord, space: Space, distinct: bool, doubted: int
    ) -> list[int | None]:
        """Each open draw's row; None if it has not ended. Entries up to `doubted` are ignored."""
        if not record.open:
            return []
        keys = space.keys(points_of(self._entries, len(space.names)), distinct)
        rows: dict[bytes, int] = {}
        for row, (entry, key) in enumerate(zip(self._entries, keys, strict=True)):
            if entry.number > doubted:
                rows.setdefault(key, row)
        return [rows.get(key) for batch, _ in record.open for key in space.keys(batch.x, distinct)]

    def _is_new(self, entry: Entry) -> bool:
        """Whether its noise may have replaced that of a slow try, which was cut short."""
        return entry.interrupted and entry.seed is not None and not self._obeys_seed
