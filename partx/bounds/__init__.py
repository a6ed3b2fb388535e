"""Statements about the violating share that hold with a stated probability."""
