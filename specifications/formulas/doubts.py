"""What the samples of a trace leave open. They combine as bits, since kernels pass them."""

GAP = 1
"""A window falls between two samples."""
COARSE = 2
"""A window or a shift reaches no second sample, because the samples are too far apart."""
OUTSIDE = 4
"""A window, a step or a shift lies wholly before the trace's start or after its end."""
CUT = 8
"""A window lies partly there."""
EARLY = 16
"""Something must hold to the end, and the trace stops before the system's horizon."""
BLANK = 32
"""A condition is NaN. The samples that a hole lacks are filled in as NaN too."""
ALL = GAP | COARSE | OUTSIDE | CUT | EARLY | BLANK

EXCUSED = 64
"""No doubt, but a step out of the trace that is to count in the formula's favour."""
