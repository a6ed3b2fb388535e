"""What changes when a simulator is random: the models have a nugget, and labels a tolerance."""

from partx.algorithm.settings import Settings
from partx.models.kriging import Kriging, NoisyKriging

# A random simulator's region is labelled if, at every point, the other outcome is rarer than this.
TOLERANCE = 0.01


class NoisySettings(Settings):
    """The settings of a search on a random simulator."""


def for_noise(settings: Settings) -> NoisySettings:
    """The same settings. A surrogate of the user's own is kept: it must allow for noise itself."""
    values = dict(settings)
    if type(surrogate := settings.surrogate) is Kriging:
        values["surrogate"] = NoisyKriging(kernel=surrogate.kernel, prior=surrogate.prior)
    return NoisySettings(**values)
