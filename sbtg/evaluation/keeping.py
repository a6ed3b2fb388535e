"""Which evaluations keep a thinned trace for the report, beside those that an optimizer studies."""

import bisect
import itertools
import math
import zlib
from collections.abc import Collection, Sequence

from sbtg.evaluation.thinning import MOST_TRACES
from sbtg.requirements.judgement import Judgement, Verdict
from sbtg.traces.trace import Trace, with_only

OUTPUTS_KEPT = 8
"""Such a trace has the outputs that the formulas read, and others up to this number."""

# A campaign's first evaluations all keep one. Its runs share this number.
_FIRST = 300
# In seconds. A simulation that takes longer is costly to make again, and cheap to thin.
_SLOW = 0.05
# Later, the nth evaluation with the same verdicts keeps one with a chance of this many in n.
_OF_A_KIND = 25
# So does one that is among this many least robust of its verdict so far: the worst violations,
# and the nearest misses.
_LEAST = 8


def outputs_to_keep(trace: Trace, read: Collection[str]) -> Trace:
    others = (name for name in itertools.chain(trace.outputs, trace.texts) if name not in read)
    return with_only(trace, [*read, *itertools.islice(others, max(OUTPUTS_KEPT - len(read), 0))])


class TraceKeeper:
    """Their number grows with the logarithm of a run's length, up to `MOST_TRACES`.

    It only gets stricter. So a worker with an older copy thins every trace that is still wanted.
    """

    def __init__(self, requirements: int, runs: int) -> None:
        self._first = -(-_FIRST // runs)
        self._evaluations = self._kept = 0
        self._seen: dict[tuple[Verdict, ...], int] = {}
        self._least = [{each: [math.inf] * _LEAST for each in Verdict} for _ in range(requirements)]

    def __getstate__(self) -> dict[str, object]:
        """Another thread may be sending it to a worker while the run counts on."""
        return vars(self) | {"_seen": self._seen.copy()}

    def wants(self, point: bytes, judgements: Sequence[Judgement], seconds: float) -> bool:
        if self._kept >= MOST_TRACES:
            return False
        # The last third of the room is left for rare verdicts and near misses.
        if self._evaluations < (MOST_TRACES * 2 // 3 if seconds > _SLOW else self._first):
            return True
        kind: tuple[Verdict, ...] = ()
        for each, least in zip(judgements, self._least, strict=True):
            if each.robustness < least[each.verdict][-1]:
                return True
            kind += (each.verdict,)
        # The point's checksum stands for a random number that is the same in every process.
        return zlib.crc32(point) * self._seen.get(kind, 0) < _OF_A_KIND * 2**32

    def count(self, judgements: Sequence[Judgement], kept: bool) -> None:
        self._evaluations += 1
        self._kept += kept
        kind: tuple[Verdict, ...] = ()
        for each, least in zip(judgements, self._least, strict=True):
            kind += (each.verdict,)
            if each.robustness < (own := least[each.verdict])[-1]:
                bisect.insort(own, each.robustness)
                own.pop()
        self._seen[kind] = self._seen.get(kind, 0) + 1
