"""Monitors. Each takes a core formula, and gives its right value on a trace or refuses."""
