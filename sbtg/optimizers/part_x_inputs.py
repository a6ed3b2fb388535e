"""The declared inputs as Part-X's proposers see them: the kinds of axis, and signals in time."""

import numpy as np

from partx.algorithm.proposers.unit_space import DiscreteAxis, UnitSpace
from partx.base.arrays import Floats
from sbtg.inputs.signals import SignalAxes
from sbtg.inputs.space import Space
from sbtg.inputs.waveform import Waveform

# A signal is averaged over this many times within a step, so that a short piece is not lost.
_PROBES = 8
# A choice among more values than this would swamp a model's other coordinates.
_MOST_CHOICES = 32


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
