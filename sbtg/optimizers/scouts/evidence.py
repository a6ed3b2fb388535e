"""The traces of a run so far, in the forms that models learn from."""

from collections.abc import Sequence

import numpy as np

from partx.algorithm.scouting.terrain import Terrain
from partx.base.arrays import Floats, Ints
from sbtg.evaluation.thinning import MOST_OUTPUTS
from sbtg.inputs.space import Space
from sbtg.optimizers.scouts.drive import Drive
from sbtg.requirements.guidance import Guide
from sbtg.traces.trace import Trace, unchecked_trace

# A model's steps of time. More would resolve faster dynamics, but a prediction takes one at a time.
STEPS = 100
# Outputs that the requirement does not read may reveal the state, but each makes a model slower.
_MOST_MODELLED = 12
# Margins are scaled anew each time that the traces double, up to so many.
_CALIBRATING = 64


class Evidence:
    """Each sample's thinned trace, or None where there is none to learn from.

    The first trace fixes these attributes:
        useless: whether the requirement reads no output, or may read too many to model.
        names: the outputs that models learn. The guide reads the first `read` of them.
        grid: the even times at which they do.
        needed: how many of those times bear on the requirement.
        drive: the inputs between those times.
    """

    def __init__(self, space: Space, terrain: Terrain, guide: Guide) -> None:
        self.guide = guide
        self.traces: list[Trace | None] = []
        self.names: list[str] = []
        self._space, self._terrain = space, terrain
        self._tables: dict[int, Floats] = {}
        self._terms: dict[int, list[Floats]] = {}
        self._calibrated = 0
        self._refuted = False
        self.useless = False

    def add(self, trace: Trace | None) -> None:
        if trace is not None and not self.names and not self.useless:
            self._lay_out(trace)
        if trace is not None and self.names and all(name in trace for name in self.names):
            table = np.array([np.interp(self.grid, trace.times, trace[n]) for n in self.names]).T
            if all(np.abs(trace[name]).max() < 1e100 for name in self.names[: self.read]):
                self._tables[len(self.traces)] = np.where(np.abs(table) < 1e100, table, 0.0)
                self.traces.append(self._part_read(trace))
                return
        self.traces.append(None)

    def has(self, row: int) -> bool:
        return row in self._tables

    @property
    def driven(self) -> bool:
        """Whether signals drive the system, over enough steps to learn its dynamics."""
        return self.drive.signals > 0 and len(self.grid) > 8

    @property
    def rows(self) -> Ints:
        """The samples that have a trace."""
        return np.fromiter(self._tables, dtype=np.int64)

    def tables(self, rows: Sequence[int] | Ints) -> Floats:
        """(rows, times, outputs), on the grid."""
        return np.array([self._tables[row] for row in rows])

    def ways(self, y: Floats) -> list[Floats]:
        """Every sample's terms for each way to violate. `y` holds their values."""
        traces = {row: trace for row, trace in enumerate(self.traces) if trace is not None}
        if not traces:
            return [y[:, None]]
        if 2 * self._calibrated <= min(len(traces), _CALIBRATING):
            self.guide.calibrate(list(traces.values()))
            self._calibrated = len(traces)
            self._terms = {}
        ways = range(int(self.guide.exact), self.guide.ways)
        for row in sorted(traces.keys() - self._terms.keys()):
            bundle = {name: values[None] for name, values in traces[row].outputs.items()}
            self._terms[row] = [self.guide.terms(way, traces[row].times, bundle)[0] for way in ways]
        tables = []
        for terms in zip(*self._terms.values(), strict=True):
            table = np.full((len(self.traces), len(terms[0])), np.nan)
            table[list(self._terms)] = terms
            # No sample of a hunt violates. One that seems to is that far from the truth, as when
            # thinning has lost a short pulse. From then on, the robustness is a way of its own.
            excess = np.minimum(table.max(axis=1, keepdims=True), 0.0)
            self._refuted |= bool((excess < 0).any())
            tables.append(table - 2 * np.where(np.isfinite(excess), excess, np.nan))
        if self.guide.exact:
            return [y[:, None], *tables]
        return [*tables, y[:, None]] if self._refuted else tables

    def _lay_out(self, trace: Trace) -> None:
        read = list(trace.outputs if self.guide.outputs is None else self.guide.outputs)
        if not read or (self.guide.outputs is None and len(read) > MOST_OUTPUTS):
            self.useless = True
            return
        others = [name for name in trace.outputs if name not in read]
        self.names = read + others[: max(_MOST_MODELLED - len(read), 0)]
        self.read = len(read)
        start = trace.times[0]
        end = max(trace.times[-1], self._space.horizon) if len(trace) > 1 else start
        steps = min(STEPS, len(trace) - 1) if end > start else 0
        self.grid: Floats = np.linspace(start, end, steps + 1)
        self.needed = min(int(self.grid.searchsorted(start + self.guide.reach)) + 1, steps + 1)
        self.drive = Drive(self._space, self._terrain, self.grid)

    def _part_read(self, trace: Trace) -> Trace:
        """The outputs and the times that the guide reads."""
        times = trace.times
        outputs = {name: trace[name] for name in self.names[: self.read]}
        kept = times.searchsorted(times[0] + self.guide.reach, side="right") + 1
        return unchecked_trace(times[:kept], {name: v[:kept] for name, v in outputs.items()})
