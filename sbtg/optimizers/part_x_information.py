"""What the framework tells Part-X's portfolio of the inputs, the formula and the run's traces."""

from collections.abc import Mapping

import numpy as np

from partx.algorithm.portfolio.search import SideInformation
from partx.algorithm.proposers.trace_model import TraceData
from partx.algorithm.proposers.transfer import EarlierResults
from partx.algorithm.proposers.unit_space import DiscreteAxis, EventAxes, UnitSpace
from partx.base.arrays import Floats
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.thinning import MOST_OUTPUTS
from sbtg.inputs.event_blocks import EventBlock
from sbtg.inputs.space import Space
from sbtg.optimizers.inputs_on_grid import InputsOnGrid, in_time
from sbtg.traces.trace import Trace, unchecked_trace

# A model's steps of time. More would resolve faster dynamics, but a prediction takes one at a time.
_STEPS = 100
# Outputs that the requirement does not read may reveal the state, but each makes a model slower.
_MOST_MODELLED = 12
# Margins are scaled anew each time that the traces double, up to so many.
_CALIBRATING = 64
# With no signals and one disjunct, later traces teach too little to be worth their room.
_MOST_STATIC_TRACES = 300
# A choice among more values than this would swamp a model's other coordinates.
_MOST_CHOICES = 32


class TraceInformation(SideInformation, TraceData):
    """Reads the thinned traces in the run's history, whichever search asked for them.

    The first trace fixes which outputs are modelled, and at which times.
    """

    def __init__(self, evaluator: RunEvaluator, requirement: int) -> None:
        super().__init__(unit_space_of(evaluator.runner.space))
        self._evaluator = evaluator
        self._has_signals = bool(in_time(evaluator.runner.space))
        self._guide = evaluator.runner.judges[requirement].guide()
        self.seeks_least, self.batched = self._guide.seeks_least, self._guide.batched
        self.traces, self.tables, self.ends, self.names = {}, {}, {}, []
        self._by_point: dict[bytes, Trace | None] = {}
        self._entries = self._samples = self._calibrated = 0
        self._margins: dict[int, list[Floats]] = {}
        self._refuted = self._useless = False
        if earlier := [
            (x, y[requirement])
            for x, y in evaluator.description.earlier
            if y[requirement] is not None
        ]:
            x, y = map(np.array, zip(*earlier, strict=True))
            self.earlier = EarlierResults(self.space.domain.box.to_unit(x), y)

    def wants_traces(self) -> bool:
        simple = self._guide.exact and self._guide.disjuncts == 1 and not self._has_signals
        return not self._useless and (not simple or self._evaluator.count < _MOST_STATIC_TRACES)

    def inputs(self, points: Floats) -> Floats:
        return self._inputs(points)

    def margins(self, disjunct: int, times: Floats, outputs: Mapping[str, Floats]) -> Floats:
        return self._guide.margins(disjunct, times, outputs)

    def watched(self, outputs: Floats) -> Floats:
        bundle = dict(zip(self.names, outputs, strict=False))
        signals = self._guide.watched(unchecked_trace(self.grid[: self.needed], bundle))
        return np.array(signals) if signals else outputs

    def disjuncts(self, x: Floats, y: Floats) -> list[Floats]:
        history = self._evaluator.history
        self._by_point |= {entry.point: entry.trace for entry in history[self._entries :]}
        for row in range(self._samples, len(x)):
            if (trace := self._by_point.get(x[row].astype("<f8").tobytes())) is not None:
                self._add(row, trace)
        self._entries, self._samples = len(history), len(x)
        tables = self._margin_tables() if self.traces else []
        self.predictable = self._guide.disjuncts
        if self._guide.exact or not self.traces:
            return [y[:, None], *tables]
        return [*tables, y[:, None]] if self._refuted else tables

    def _margin_tables(self) -> list[Floats]:
        """Every sample's margins, for each disjunct that is not just the robustness."""
        guide = self._guide
        if 2 * self._calibrated <= min(len(self.traces), _CALIBRATING):
            guide.calibrate([unchecked_trace(*trace) for trace in self.traces.values()])
            self._calibrated = len(self.traces)
            self._margins = {}
        disjuncts = range(int(guide.exact), guide.disjuncts)
        for row in sorted(self.traces.keys() - self._margins.keys()):
            times, outputs = self.traces[row]
            bundle = {name: values[None] for name, values in outputs.items()}
            self._margins[row] = [guide.margins(each, times, bundle)[0] for each in disjuncts]
        tables = []
        for margins in zip(*self._margins.values(), strict=True):
            table = np.full((self._samples, len(margins[0])), np.nan)
            table[list(self._margins)] = margins
            # None of the portfolio's samples violates. One that seems to is that far from the
            # truth, as when thinning has lost a short pulse. The robustness is then a disjunct too.
            excess = np.minimum(table.max(axis=1, keepdims=True), 0.0)
            self._refuted |= bool((excess < 0).any())
            tables.append(table - 2 * np.where(np.isfinite(excess), excess, np.nan))
        return tables

    def _add(self, row: int, trace: Trace) -> None:
        if not self.names and not self._useless:
            self._lay_out(trace)
        if not self.names or not all(name in trace.outputs for name in self.names):
            return
        times, read = trace.times, self.names[: self.read]
        if all(np.abs(trace[name]).max() < 1e100 for name in read):
            table = np.array([np.interp(self.grid, times, trace[name]) for name in self.names]).T
            self.tables[row] = np.where(np.abs(table) < 1e100, table, 0.0)
            kept = times.searchsorted(times[0] + self._guide.reach, side="right") + 1
            self.traces[row] = times[:kept], {name: trace[name][:kept] for name in read}
            self.ends[row] = float(times[-1]), np.array([trace[name][-1] for name in self.names])

    def _lay_out(self, trace: Trace) -> None:
        guide, declared = self._guide, self._evaluator.runner.space
        trace = guide.with_truths(trace)
        read = list(trace.outputs if guide.outputs is None else guide.outputs)
        # The requirement reads no output, or may read too many to model.
        if not read or (guide.outputs is None and len(read) > MOST_OUTPUTS):
            self._useless = True
            return
        others = [name for name in trace.outputs if name not in read]
        self.names = read + others[: max(_MOST_MODELLED - len(read), 0)]
        self.read = len(read)
        start = trace.times[0]
        end = max(trace.times[-1], declared.horizon) if len(trace) > 1 else start
        # The trace may have ended early.
        samples = (len(trace) - 1) * (end - start) / (trace.times[-1] - start) if end > start else 0
        steps = round(min(_STEPS, samples))
        self.grid = np.linspace(start, end, steps + 1)
        self.needed = min(int(self.grid.searchsorted(start + guide.reach)) + 1, steps + 1)
        self._inputs = InputsOnGrid(declared, self.space, self.grid)
        self.signals = self._inputs.signals


def unit_space_of(space: Space) -> UnitSpace:
    discrete = []
    for axis, cells in enumerate(space.discrete):
        if cells:
            edges = (cells.edges - cells.edges[0]) / np.ptp(cells.edges)
            ordered = cells.ordered or len(edges) > _MOST_CHOICES + 1
            discrete.append(DiscreteAxis(axis, edges, ordered))
    signals = [
        space.columns[name].start + np.arange(signal.free_values)
        for name, signal in space.control_points.items()
        if signal.free_values
    ]
    domain = space.domain()

    def canonical(points: Floats) -> Floats:
        same = domain.box.to_unit(space.canonical(domain.box.from_unit(points)))
        return np.where(space.coupled, same, points)

    events = [
        _event_axes(block, columns.start)
        for block, columns in space.blocks.items()
        if isinstance(block, EventBlock)
    ]
    return UnitSpace(domain, discrete, signals, events, canonical if events else None)


def _event_axes(block: EventBlock, start: int) -> EventAxes:
    fields = {field: start + columns for field, columns in block.field_columns.items()}
    times = fields.pop("time", np.arange(0))
    return EventAxes(start if len(block.counts) > 1 else None, times, list(fields.values()))
