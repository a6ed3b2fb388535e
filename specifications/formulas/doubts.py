"""A *doubt* is a reason why a trace's samples leave a sub-formula's value unknown.

`verdicts.py` evaluates a formula with the unknown values set for it or against it, which is called
a *lean*. The doubts are bit flags, since compiled code passes them.
"""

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
"""Not a doubt: a step out of the trace that counts in the formula's favour. See `scopes.py`."""
