"""What the samples of a trace leave open. They combine as bits, since kernels pass them."""

GAP = 1
"""A window falls between two samples."""
COARSE = 2
"""A window holds only the present sample, because the samples are too far apart throughout."""
OUTSIDE = 4
"""A window, a step or a shift lies wholly before the trace's start or after its end."""
CUT = 8
"""The trace ends while something must still hold."""
EARLY = 16
"""Something must hold to the end, and the trace stops before the system's horizon."""
ALL = GAP | COARSE | OUTSIDE | CUT | EARLY

EXCUSED = 32
"""No doubt, but a step out of the trace that is to count in the formula's favour."""
