"""The inputs as a model of the traces sees them: series in time, and then the static ones."""

import numpy as np

from partx.algorithm.proposers.unit_space import UnitSpace
from partx.base.arrays import Floats
from sbtg.inputs.blocks import Block
from sbtg.inputs.event_blocks import EventBlock, PulseBlock
from sbtg.inputs.signal_blocks import SignalBlock
from sbtg.inputs.space import Space
from sbtg.inputs.waveform import Waveform

# A signal is averaged over this many times within a step, so that a short piece is not lost.
_PROBES = 8
# Each series makes a model slower, so one list of events gives no more than this.
_MOST_SERIES = 8


def in_time(space: Space) -> list[Block]:
    """The searched inputs that happen in time: signals, pulses and events."""
    return [
        block
        for block in space.blocks
        if (isinstance(block, SignalBlock) and block.free_values)
        or (isinstance(block, EventBlock) and block.axes)
    ]


class InputsOnGrid:
    """Maps points of the unit cube to each input's mean over each step of `grid`, from -1 to 1.

    Attributes:
        signals: how many series there are. A signal is one, and events are several.
    """

    def __init__(self, space: Space, unit_space: UnitSpace, grid: Floats) -> None:
        self._unit_space, self._grid = unit_space, grid
        self._probes = (
            grid[:-1, None] + np.diff(grid)[:, None] * (np.arange(_PROBES) + 0.5) / _PROBES
        )
        self._blocks = [(b, space.blocks[b], b.bounds().T) for b in in_time(space)]
        self._static = np.ones(unit_space.dimension, dtype=bool)
        for _, columns, _ in self._blocks:
            self._static[columns] = False
        self._bases: dict[Block, Floats] = {}
        # Two models ask about the same points.
        self._latest: tuple[Floats, Floats] | None = None
        self.signals = len(self._series(np.full((1, unit_space.dimension), 0.5)))

    def __call__(self, points: Floats) -> Floats:
        """(points, steps, inputs), with the series first."""
        if self._latest is None or not np.array_equal(points, self._latest[0]):
            self._latest = points.copy(), self._inputs(points)
        return self._latest[1]

    def _inputs(self, points: Floats) -> Floats:
        points = self._unit_space.in_steps(points)
        statics = 2 * points[:, None, self._static] - 1
        inputs = np.empty((len(points), len(self._probes), self.signals + statics.shape[2]))
        inputs[:, :, self.signals :] = statics
        for index, series in enumerate(self._series(points)):
            inputs[:, :, index] = series
        return inputs

    def _series(self, points: Floats) -> list[Floats]:
        series = []
        for block, columns, (lower, upper) in self._blocks:
            own = points[:, columns]
            positions = lower + (upper - lower) * own
            if isinstance(block, PulseBlock):
                series.append(2 * self._pulsed(block, positions) - 1)
            elif isinstance(block, EventBlock):
                series += self._of_events(block, positions)
            else:
                assert isinstance(block, SignalBlock)
                if block.coupled:
                    own = (block.coordinates(positions) - lower) / (upper - lower)
                retimed = block.free_times
                series.append(
                    2 * (self._retimed(block, own) if retimed else own @ self._basis(block)) - 1
                )
        return series

    def _of_events(self, block: EventBlock, positions: Floats) -> list[Floats]:
        """Moving an event then shifts its effect, in any model that does not depend on the time.

        An event may be a kick, so each of its sizes is an impulse. Or it may set a value until the
        next event, so each is also held.
        """
        times, used, sizes = block.sizes(positions)
        steps = len(self._probes)
        # Each event's step, and how much of that lies before it. This part falls to the next step.
        step, part = np.divmod(np.interp(times, self._grid, np.arange(steps + 1)), 1)
        cells = (step.astype(int) + (steps + 2) * np.arange(len(times))[:, None]).ravel()

        def impulses(size: Floats) -> Floats:
            length, size = len(times) * (steps + 2), size * used
            sums = np.bincount(cells, (size * (1 - part)).ravel(), length)
            sums += np.bincount(cells + 1, (size * part).ravel(), length)
            return np.asarray(sums.reshape(-1, steps + 2)[:, :steps], dtype=float)

        kicks = [np.ones(times.shape), *sizes]
        if len(sizes) > 1:  # as a rate and a duration, say, make an amount
            kicks.append(np.prod(sizes, axis=0))
        held = (impulses(np.diff(size, axis=1, prepend=0)).cumsum(axis=1) for size in sizes)
        return [*map(impulses, kicks), *held][:_MOST_SERIES]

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
