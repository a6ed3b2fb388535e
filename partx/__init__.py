"""Part-X: find where a function is negative, and bound how much of its domain that is.

    found = partx.search(f, [(-5, 5), (-5, 5)], budget=5000, seed=0)
    found.x, found.y, found.regions, found.volume

`assess` gives the same kind of result from points sampled elsewhere.
"""

from typing import TYPE_CHECKING

from partx.base.lazy import lazy_names

# Names load when they are first used, so that `partx.base` does not wait for the rest.
_MODULES = {
    "partx.algorithm.assessment": ["assess"],
    "partx.algorithm.branching": ["BranchingRule", "RandomAxis", "SensitiveAxis"],
    "partx.algorithm.samplers": ["ExpectedImprovement", "LevelSeeking", "Sampler"],
    "partx.algorithm.search": ["Search", "search"],
    "partx.algorithm.settings": ["Settings"],
    "partx.base.errors": ["InputError"],
    "partx.bounds.intervals": ["Volume"],
    "partx.models.kriging": ["Kriging"],
    "partx.models.surrogate": ["Model", "Surrogate"],
    "partx.models.view": ["RegionView"],
    "partx.results.region": ["Label", "Region"],
    "partx.results.result": ["Result"],
}

if TYPE_CHECKING:
    from partx.algorithm.assessment import assess as assess
    from partx.algorithm.branching import BranchingRule as BranchingRule
    from partx.algorithm.branching import RandomAxis as RandomAxis
    from partx.algorithm.branching import SensitiveAxis as SensitiveAxis
    from partx.algorithm.samplers import ExpectedImprovement as ExpectedImprovement
    from partx.algorithm.samplers import LevelSeeking as LevelSeeking
    from partx.algorithm.samplers import Sampler as Sampler
    from partx.algorithm.search import Search as Search
    from partx.algorithm.search import search as search
    from partx.algorithm.settings import Settings as Settings
    from partx.base.errors import InputError as InputError
    from partx.bounds.intervals import Volume as Volume
    from partx.models.kriging import Kriging as Kriging
    from partx.models.surrogate import Model as Model
    from partx.models.surrogate import Surrogate as Surrogate
    from partx.models.view import RegionView as RegionView
    from partx.results.region import Label as Label
    from partx.results.region import Region as Region
    from partx.results.result import Result as Result
else:
    __all__, __getattr__, __dir__ = lazy_names(__name__, _MODULES)
