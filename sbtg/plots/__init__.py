"""Matplotlib figures of a result. They show in a notebook; elsewhere, call `savefig` on them."""

from sbtg.plots.case import counterexample
from sbtg.plots.effects import robustness
from sbtg.plots.envelopes import envelope
from sbtg.plots.regions import partition
from sbtg.plots.runs import convergence, volume

__all__ = ["convergence", "counterexample", "envelope", "partition", "robustness", "volume"]
