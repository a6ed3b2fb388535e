"""Matplotlib figures of a result. They need no display: call `savefig` on them."""

from sbtg.plots.case import counterexample
from sbtg.plots.regions import partition
from sbtg.plots.runs import convergence, volume

__all__ = ["convergence", "counterexample", "partition", "volume"]
