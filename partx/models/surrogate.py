"""The interface of a model of the function within one region."""

from abc import ABC, abstractmethod

from partx.base.arrays import Floats


class Model(ABC):
    """The base class of what a `Surrogate` fits: a model of the function within one region.

    A subclass supplies `predict`.

    Example:
        ```python
        import numpy as np

        import partx

        x = np.linspace(0, 1, 9)[:, None]
        model = partx.Kriging().fit(x, x[:, 0] ** 2, None)
        mean, deviation = model.predict(np.array([[0.3]]))
        assert abs(mean[0] - 0.09) < 0.01
        ```
    """

    @abstractmethod
    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """Predict the function's values.

        Args:
            x: points of the region's unit cube, of shape (m, d).

        Returns:
            The mean and the standard deviation, each of shape (m,).
        """


class Surrogate(ABC):
    """The base class of surrogates, which fit a `Model` to each region's samples.

    A subclass supplies `fit`. One instance serves every region, so it keeps no state of its own.

    Example:
        ```python
        import numpy as np
        from scipy.spatial import KDTree

        import partx

        class NearestModel(partx.Model):
            def __init__(self, x, y):
                self.tree, self.y = KDTree(x), y

            def predict(self, x):
                distance, index = self.tree.query(x)
                return self.y[index], distance * np.ptp(self.y)

        class Nearest(partx.Surrogate):
            def fit(self, x, y, previous):
                return NearestModel(x, y)

        settings = partx.Settings(surrogate=Nearest())
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=60, settings=settings))
        ```
    """

    @abstractmethod
    def fit(self, x: Floats, y: Floats, previous: Model | None) -> Model:
        """Fit a model to a region's samples.

        Args:
            x: the points, in or near the region's unit cube, of shape (n, d).
            y: their values, which are all finite, of shape (n,).
            previous: this region's last model or its parent's, to start from; None if there is
                none.
        """

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"
