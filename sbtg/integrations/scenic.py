"""Scenic, the language for scenarios. It needs the `scenic` extra."""

from sbtg.simulators.scenic import Scenario

__all__ = ["Scenario"]
