"""Requirements in Signal Temporal Logic.

STL("always[0,15] altitude > 0").robustness(trace)
STL("G(request > 0 -> F[0,T] grant > 0)", parameters={"T": 2}, backend="rtamt")
"""

import pkgutil

from specifications.stl import STL

__all__ = ["STL"]

# A user's own folder of this name still imports.
__path__ = pkgutil.extend_path(__path__, __name__)
