"""Requirements in Signal Temporal Logic.

STL("always[0,15] altitude > 0").robustness(trace)
STL("G(request > 0 -> F[0,T] grant > 0)", parameters={"T": 2}, backend="rtamt")
"""

from specifications.stl import STL

__all__ = ["STL"]
