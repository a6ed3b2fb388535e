"""The interface of a model of the function within one region."""

from abc import ABC, abstractmethod

from partx.base.arrays import Floats


class Model(ABC):
    """A fitted model over a unit cube."""

    @abstractmethod
    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation, each (m,), at the (m, d) points `x`."""


class Surrogate(ABC):
    """Fits models. One instance serves every region, so it keeps no state of its own.

    class Nearest(partx.Surrogate, partx.Model):
        def __init__(self, x=None, y=None):
            self.x, self.y = x, y

        def fit(self, x, y, previous):
            return Nearest(x, y)

        def predict(self, x):
            distance, index = scipy.spatial.KDTree(self.x).query(x)
            return self.y[index], distance * np.ptp(self.y)
    """

    @abstractmethod
    def fit(self, x: Floats, y: Floats, previous: Model | None) -> Model:
        """Fit to (n, d) points in or near the unit cube and their (n,) finite values.

        `previous` is this region's last model or its parent's, to start from.
        """

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"
