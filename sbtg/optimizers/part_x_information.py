"""What the framework tells Part-X's portfolio of the inputs, the formula and the run's traces."""

from collections.abc import Mapping

import numpy as np

from partx.algorithm.portfolio.search import SideInformation
from partx.algorithm.proposers.trace_model import TraceData
from partx.algorithm.proposers.unit_space import DiscreteAxis, UnitSpace
from partx.base.arrays import Floats
from sbtg.evaluation.evaluator import RunEvaluator
from sbtg.evaluation.thinning import MOST_OUTPUTS
from sbtg.inputs.blocks import Block
from sbtg.inputs.event_blocks import EventBlock, PulseBlock
from sbtg.inputs.signal_blocks import SignalBlock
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
        self._has_signals = bool(_searched_signals(evaluator.runner.space))
        self._guide = evaluator.runner.judges[requirement].guide()
        self.seeks_least, self.batched = self._guide.seeks_least, self._guide.batched
        self.traces, self.tables, self.names = {}, {}, []
        self._by_point: dict[bytes, Trace | None] = {}
        self._entries = self._samples = self._calibrated = 0
        self._margins: dict[int, list[Floats]] = {}
        self._refuted = self._useless = False

    def wants_traces(self) -> bool:
        simple = self._guide.exact and self._guide.disjuncts == 1 and not self._has_signals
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
        for name, signal in space.control_points.items()
        if signal.free_values
    ]
    domain = space.domain()

    def canonical(points: Floats) -> Floats:
        same = domain.box.to_unit(space.canonical(domain.box.from_unit(points)))
        return np.where(space.coupled, same, points)

    has_events = any(isinstance(block, EventBlock) for block in space.blocks)
    return UnitSpace(domain, discrete, signals, canonical if has_events else None)


def _searched_signals(space: Space) -> list[Block]:
    blocks = (space.block_of[name] for name in space.signals)
    return [b for b in blocks if (b.free_values if isinstance(b, SignalBlock) else b.axes)]


class InputsOnGrid:
    """Maps points of the unit cube to each input's mean over each step of `grid`, from -1 to 1."""

    def __init__(self, space: Space, unit_space: UnitSpace, grid: Floats) -> None:
        self._unit_space, self._grid = unit_space, grid
        self._statics = max((space.columns[name].stop for name in space.searched), default=0)
        self._probes = (
            grid[:-1, None] + np.diff(grid)[:, None] * (np.arange(_PROBES) + 0.5) / _PROBES
        )
        self._signals = [(b, space.blocks[b], b.bounds().T) for b in _searched_signals(space)]
        self._bases: dict[Block, Floats] = {}
        self.signals = len(self._signals)

    def __call__(self, points: Floats) -> Floats:
        """(points, steps, inputs), with the signals first."""
        points = self._unit_space.snapped(points)
        inputs = np.empty((len(points), len(self._probes), self.signals + self._statics))
        inputs[:, :, self.signals :] = points[:, None, : self._statics]
        for index, (block, columns, (lower, upper)) in enumerate(self._signals):
            own = points[:, columns]
            if isinstance(block, PulseBlock):
                inputs[:, :, index] = self._pulsed(block, lower + (upper - lower) * own)
                continue
            assert isinstance(block, SignalBlock)
            if block.coupled:
                own = (block.coordinates(lower + (upper - lower) * own) - lower) / (upper - lower)
            retimed = block.free_times
            inputs[:, :, index] = self._retimed(block, own) if retimed else own @ self._basis(block)
        return 2 * inputs - 1

    def _basis(self, signal: SignalBlock) -> Floats:
        """(values, steps): what each control point adds. For a curve, that is only nearly so."""
        if signal not in self._bases:
            times = signal.default_times
            kind = "constant" if signal.signal.interpolation == "constant" else "linear"
            units = (np.eye(1, len(times), k)[0] for k in range(len(times)))
            rows = [Waveform(times, u, kind, (0, 1))(self._probes).mean(axis=1) for u in units]
            self._bases[signal] = np.array(rows)
        return self._bases[signal]

    def _retimed(self, signal: SignalBlock, own: Floats) -> Floats:
        """A signal whose points' times are searched too, in the middle of each step."""
        values = own[:, : signal.free_values]
        times = np.tile(signal.default_times, (len(own), 1))
        times[:, 1 : signal.free_times + 1] = np.sort(own[:, signal.free_values :]) * signal.horizon
        middles = self._probes.mean(axis=1)
        if signal.signal.interpolation == "constant":
            pieces = (times[:, None, 1:] <= middles[:, None]).sum(axis=2)
            return np.take_along_axis(values, pieces, axis=1)
        return np.array([np.interp(middles, *row) for row in zip(times, values, strict=True)])

    def _pulsed(self, block: PulseBlock, positions: Floats) -> Floats:
        """The exact means, from the area under the pulses up to each time of the grid."""
        areas = np.zeros((len(positions), len(self._grid)))
        for time, width, height in np.array(block.pulses(positions)).transpose(2, 0, 1)[..., None]:
            areas += height * np.clip(self._grid - time, 0, width)
        lower, upper = block.limits
        return np.asarray((np.diff(areas) / np.diff(self._grid) - lower) / ((upper - lower) or 1))
