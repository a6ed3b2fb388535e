"""Part-X: find where a function is negative, and bound how much of its domain that is.

    found = partx.search(f, [(-5, 5), (-5, 5)], budget=5000, seed=0)
    found.x, found.y, found.regions, found.volume

`assess` gives the same kind of result from points sampled elsewhere.
"""

from partx.branching import BranchingRule, RandomAxis, SensitiveAxis
from partx.errors import InputError
from partx.intervals import Volume
from partx.judge import assess
from partx.kriging import Kriging
from partx.loop import Search, search
from partx.region import Label, Region
from partx.result import Result
from partx.samplers import ExpectedImprovement, LevelSeeking, Sampler
from partx.settings import Settings
from partx.surrogate import Model, Surrogate
from partx.view import RegionView

__all__ = [
    "BranchingRule",
    "ExpectedImprovement",
    "InputError",
    "Kriging",
    "Label",
    "LevelSeeking",
    "Model",
    "RandomAxis",
    "Region",
    "RegionView",
    "Result",
    "Sampler",
    "Search",
    "SensitiveAxis",
    "Settings",
    "Surrogate",
    "Volume",
    "assess",
    "search",
]
