"""What the framework tells Part-X's portfolio of the inputs, the formula and the run's traces."""

from collections.abc import Mapping

import numpy as np

from partx.algorithm.portfolio.search import SideInformation
from partx.algorithm.proposers.trace_model import TraceData
from partx.algorithm.proposers.unit_space import DiscreteAxis, UnitSpace
from partx.base.arrays import Floats
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.thinning import MOST_OUTPUTS
from sbtg.inputs.signals import SignalAxes
from sbtg.inputs.space import Space
from sbtg.inputs.waveform import Waveform
from sbtg.traces.trace import Trace, unchecked_trace

# A model's steps of time. More would resolve faster dynamics, but a prediction takes one at a time.
_STEPS = 100
# Outputs that the requirement does not read may reveal the state, but each makes a model slower.
_MOST_MODELLED = 12
# Margins are scaled anew each time that the traces double, up to so many.
_CALIBRATING = 64
# With no signals and one disjunct, later traces teach too little to be worth their room.
_MOST_STATIC_TRACES = 300
# A signal is averaged over this many times within a step, so that a short piece is not lost.
_PROBES = 8
# A choice among more values than this would swamp a model's other coordinates.
_MOST_CHOICES = 32


class TraceInformation(SideInformation, TraceData):
    """Reads the thinned traces in the run's history, whichever search asked for them.

    The first trace fixes which outputs are modelled, and at which times.
    """

    def __init__(self, evaluator: RunEvaluator, requirement: int) -> None:
        super().__init__(unit_space_of(evaluator.runner.space))
        self._evaluator = evaluator
        self._guide = evaluator.runner.judges[requirement].guide()
        self.seeks_least, self.batched = self._guide.seeks_least, self._guide.batched
        self.traces, self.tables, self.names = {}, {}, []
        self._by_point: dict[bytes, Trace | None] = {}
        self._entries = self._samples = self._calibrated = 0
        self._margins: dict[int, list[Floats]] = {}
        self._refuted = self._useless = False

    def wants_traces(self) -> bool:
        simple = self._guide.exact and self._guide.disjuncts == 1 and not self.space.signals
        return not self._useless and (not simple or self._evaluator.count < _MOST_STATIC_TRACES)

    def inputs(self, points: Floats) -> Floats:
        return self._inputs(points)

    def margins(self, disjunct: int, times: Floats, outputs: Mapping[str, Floats]) -> Floats:
        return self._guide.margins(disjunct, times, outputs)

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
        steps = min(_STEPS, len(trace) - 1) if end > start else 0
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
        for name, signal in space.signal_axes.items()
        if signal.free_values
    ]
    return UnitSpace(space.domain(), discrete, signals)


class InputsOnGrid:
    """Maps points of the unit cube to each input's mean over each step of `grid`, from -1 to 1."""

    def __init__(self, space: Space, unit_space: UnitSpace, grid: Floats) -> None:
        self._unit_space = unit_space
        self._statics = len(space.searched)
        self._probes = (
            grid[:-1, None] + np.diff(grid)[:, None] * (np.arange(_PROBES) + 0.5) / _PROBES
        )
        self._signals = [
            (signal, space.columns[name], self._basis(signal))
            for name, signal in space.signal_axes.items()
            if signal.free_values
        ]
        self.signals = len(self._signals)

    def __call__(self, points: Floats) -> Floats:
        """(points, steps, inputs), with the signals first."""
        points = self._unit_space.snapped(points)
        inputs = np.empty((len(points), len(self._probes), self.signals + self._statics))
        inputs[:, :, self.signals :] = points[:, None, : self._statics]
        for index, (signal, columns, basis) in enumerate(self._signals):
            own = points[:, columns]
            inputs[:, :, index] = self._retimed(signal, own) if signal.free_times else own @ basis
        return 2 * inputs - 1

    def _basis(self, signal: SignalAxes) -> Floats:
        """(values, steps): what each control point adds. For a curve, that is only nearly so."""
        times = signal.default_times
        kind = "constant" if signal.signal.interpolation == "constant" else "linear"
        units = np.eye(len(times))
        return np.array(
            [Waveform(times, u, kind, (0, 1))(self._probes).mean(axis=1) for u in units]
        )

    def _retimed(self, signal: SignalAxes, own: Floats) -> Floats:
        """A signal whose points' times are searched too, in the middle of each step."""
        values = own[:, : signal.free_values]
        times = np.tile(signal.default_times, (len(own), 1))
        times[:, 1 : signal.free_times + 1] = np.sort(own[:, signal.free_values :]) * signal.horizon
        middles = self._probes.mean(axis=1)
        if signal.signal.interpolation == "constant":
            pieces = (times[:, None, 1:] <= middles[:, None]).sum(axis=2)
            return np.take_along_axis(values, pieces, axis=1)
        return np.array([np.interp(middles, *row) for row in zip(times, values, strict=True)])
