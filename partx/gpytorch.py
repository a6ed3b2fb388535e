"""A surrogate on GPyTorch, for a kernel of your own.

from partx.gpytorch import GPyTorch
kernel = lambda d: gpytorch.kernels.ScaleKernel(gpytorch.kernels.RQKernel(ard_num_dims=d))
partx.search(f, bounds, budget=500, settings=partx.Settings(surrogate=GPyTorch(kernel)))
"""

import copy
from contextlib import ExitStack
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.errors import import_extra
from partx.models.kriging import standardize
from partx.models.surrogate import Model, Surrogate

__all__ = ["GPyTorch"]

_gpytorch: Any = import_extra("gpytorch", "gpytorch")
_torch: Any = import_extra("torch", "gpytorch")
# Just enough to keep the covariance positive definite: the function has no noise.
_NOISE = 1e-7
# Tuning is slow, so it is repeated only once the data has grown by this factor.
_GROWTH = 1.3


class GPyTorch(Surrogate):
    """A surrogate that is a GPyTorch Gaussian process, so that you can choose its kernel.

    The process is exact, in double precision, with a constant mean. It needs the `gpytorch` extra.

    Args:
        kernel: a GPyTorch kernel, which is copied for each region, or a function from the number of
            inputs to one. It sees the unit cube, and values scaled to [-1, 1]. The default is a
            scaled Matérn 5/2 with a length scale for each axis.
        steps: Adam's steps on the marginal likelihood, each time that the kernel is tuned.

    Example:
        ```python
        from gpytorch.kernels import RQKernel, ScaleKernel

        import partx
        from partx.gpytorch import GPyTorch

        settings = partx.Settings(surrogate=GPyTorch(ScaleKernel(RQKernel()), steps=5))
        print(partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=20, settings=settings))
        ```
    """

    def __init__(self, kernel: Any = None, *, steps: int = 20) -> None:
        self._kernel, self._steps = kernel, steps

    def fit(self, x: Floats, y: Floats, previous: Model | None) -> Model:
        if not isinstance(previous, _Fitted):
            fitted = _Fitted(x, y, self._new_kernel(x.shape[1]))
        else:
            fitted = _Fitted(x, y, copy.deepcopy(previous.process.kernel))
            if previous.tuned_on <= len(x) < _GROWTH * previous.tuned_on:
                fitted.tuned_on = previous.tuned_on
                return fitted
        fitted.tune(self._steps)
        return fitted

    def _new_kernel(self, dimension: int) -> Any:
        kernels = _gpytorch.kernels
        if self._kernel is None:
            return kernels.ScaleKernel(kernels.MaternKernel(ard_num_dims=dimension))
        if isinstance(self._kernel, kernels.Kernel):
            return copy.deepcopy(self._kernel)
        return self._kernel(dimension)


class _Process(_gpytorch.models.ExactGP):  # type: ignore[misc]
    def __init__(self, x: Any, y: Any, kernel: Any) -> None:
        likelihood = _gpytorch.likelihoods.GaussianLikelihood(
            noise_constraint=_gpytorch.constraints.GreaterThan(_NOISE / 10)
        )
        super().__init__(x, y, likelihood)
        self.constant, self.kernel = _gpytorch.means.ConstantMean(), kernel
        self.double()
        likelihood.noise = _NOISE
        likelihood.raw_noise.requires_grad_(False)

    def forward(self, x: Any) -> Any:
        return _gpytorch.distributions.MultivariateNormal(self.constant(x), self.kernel(x))


class _Fitted(Model):
    def __init__(self, x: Floats, y: Floats, kernel: Any) -> None:
        standard, self._centre, self._scale = standardize(y)
        self.tuned_on = len(x)
        self.process = _Process(_torch.tensor(x), _torch.tensor(standard), kernel)
        self.process.eval()

    def tune(self, steps: int) -> None:
        process = self.process.train()
        likelihood = _gpytorch.mlls.ExactMarginalLogLikelihood(process.likelihood, process)
        adam = _torch.optim.Adam(process.parameters(), lr=0.2)
        with _exact():
            for _ in range(steps):
                adam.zero_grad()
                (-likelihood(process(*process.train_inputs), process.train_targets)).backward()
                adam.step()
        process.eval()

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        # GPyTorch forms a covariance among the points asked for, so ask in pieces.
        with _exact(), _torch.no_grad():
            parts = [self.process(part) for part in _torch.tensor(x).split(256)]
            mean = np.concatenate([part.mean.numpy() for part in parts])
            deviation = np.concatenate([part.stddev.numpy() for part in parts])
        return self._centre + self._scale * mean, self._scale * deviation


def _exact() -> ExitStack:
    """Cholesky at every size: the iterative solvers are random, and would break seeding."""
    stack = ExitStack()
    stack.enter_context(_gpytorch.settings.max_cholesky_size(2**30))
    stack.enter_context(_gpytorch.settings.debug(False))
    return stack
