"""Gaussian processes whose settings are drawn from their posterior, and not tuned.

With a few dozen samples, many length scales fit about as well. The likeliest alone would be far too
sure of itself, so several *members* predict together. Each also has its own scale for the values.
"""

import numpy as np

from partx.base.arrays import Floats

MEMBERS = 12
# A member's settings are a row of logarithms: how far its scale bends; the variances of the slopes,
# the parabolas and the noise; a length that all axes share; and a factor on it for each axis.
_BEND, _SLOPES, _PARABOLAS, _NOISE, _LENGTH, _FACTORS = range(6)
# Their normal prior: the means and the deviations. The shared length is in half diagonals.
_MEANS = (0.0, -1.0, -2.0, -11.0, 0.0, 0.0)
_DEVIATIONS = (2.0, 2.0, 2.0, 3.5, 0.6, 1.4)
# The variance of the constant: any will do.
_CONSTANT = 10.0
# A step costs about the square of the samples, so a fit has this many steps over that square.
_WORK, _FEWEST_STEPS, _MOST_STEPS = 20_000, 3, 24
# A chain whose log likelihood is this far below the median is lost.
_LOST = 6


class Ensemble:
    """Each member is a Markov chain, which goes on from one fit to the next."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        repeats = [1] * _FACTORS + [dimension]
        self._means, self._deviations = np.repeat([_MEANS, _DEVIATIONS], repeats, axis=1)
        self._means[_LENGTH] += np.log(np.sqrt(dimension) / 2)
        noise = rng.standard_normal((MEMBERS, len(self._means)))
        self._settings = self._means + self._deviations * noise

    def fit(
        self,
        x: Floats,
        y: Floats,
        rng: np.random.Generator,
        effort: float = 1.0,
        members: int = MEMBERS,
    ) -> None:
        """`x` should about fill a unit cube, and `y` must vary. Members may only become fewer."""
        self._settings = self._settings[:members]
        self._x, self._least, self._range = x, y.min(), np.ptp(y)
        self._shares, self._trends = (y - self._least) / self._range, _trends(x, x)
        most = min(4 + 3 * x.shape[1], _MOST_STEPS)
        self._walk(int(np.clip(effort * _WORK / len(x) ** 2, _FEWEST_STEPS, most)), rng)
        values, _ = _warped(self._settings, self._shares)
        self._inverse = np.linalg.inv(self._covariances(self._settings))
        self._weights = np.einsum("mij,mj->mi", self._inverse, values)
        self._variances = np.einsum("mi,mi->m", self._weights, values) / max(len(y) - 2, 1)

    def log_chance_below(self, x: Floats, level: float) -> Floats:
        """For each of the (m, d) points."""
        from scipy.special import log_ndtr

        settings = self._settings
        between = _kernel(settings, x, self._x, _trends(x, self._x))
        trends = np.square(_shapes(x)).mean(axis=2)
        prior = 1 + _CONSTANT + np.exp(settings[:, [_SLOPES, _PARABOLAS]]) @ trends
        left = prior - np.einsum("mpi,mpi->mp", between @ self._inverse, between)
        deviations = np.sqrt(np.maximum(left, 1e-10) * np.abs(self._variances[:, None])) + 1e-12
        target, _ = _warped(settings, np.array([(level - self._least) / self._range]))
        logs = log_ndtr((target - np.einsum("mpi,mi->mp", between, self._weights)) / deviations)
        return np.asarray(np.logaddexp.reduce(logs) - np.log(len(settings)))

    def _walk(self, steps: int, rng: np.random.Generator) -> None:
        """Metropolis steps that keep to the prior, so that only the likelihood decides on them."""
        settings = self._settings
        likelihoods = self._log_likelihoods(settings)
        for step in range(steps):
            if step == steps // 2:
                lost = likelihoods < np.median(likelihoods) - _LOST
                better = rng.choice(np.flatnonzero(~lost), np.count_nonzero(lost))
                settings[lost], likelihoods[lost] = settings[better], likelihoods[better]
            # About three of each member's settings move at a time.
            chosen = rng.random(settings.shape) < 3 / settings.shape[1]
            sizes = chosen * 0.15 ** rng.random((len(settings), 1))
            fresh = self._deviations * rng.standard_normal(settings.shape)
            moved = self._means + np.sqrt(1 - sizes**2) * (settings - self._means) + sizes * fresh
            new = self._log_likelihoods(moved)
            taken = np.log(rng.random(len(settings))) < new - likelihoods
            settings[taken], likelihoods[taken] = moved[taken], new[taken]

    def _covariances(self, settings: Floats) -> Floats:
        covariances = _kernel(settings, self._x, self._x, self._trends)
        diagonal = np.arange(len(self._x))
        covariances[:, diagonal, diagonal] += 1e-8 + np.exp(settings[:, [_NOISE]])
        return covariances

    def _log_likelihoods(self, settings: Floats) -> Floats:
        """With the process's variance integrated out."""
        count = len(self._x)
        values, slopes = _warped(settings, self._shares)
        # With the values as a last row, one factorisation also solves for them.
        bordered = np.full((len(settings), count + 1, count + 1), 1e30)
        bordered[:, :count, :count] = self._covariances(settings)
        bordered[:, count, :count] = bordered[:, :count, count] = values
        factors = np.linalg.cholesky(bordered)
        misfits = np.square(factors[:, count, :count]).sum(axis=1) + 1e-300
        volumes = np.log(factors.diagonal(axis1=1, axis2=2)[:, :count]).sum(axis=1)
        # The least and the greatest value fix the scale's ends, and so say nothing of its bend.
        stretches = np.log(slopes[:, (self._shares > 0) & (self._shares < 1)]).sum(axis=1)
        return np.asarray(stretches - volumes - (count - 1) / 2 * np.log(misfits))


def _warped(settings: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Each member's scale, which takes 0 to -0.5 and 1 to 0.5, and its slope.

    It is logarithmic toward the high end, as suits a steep bowl, or toward the low end, as suits
    the peak of a resonance.
    """
    bend = 2 * np.sinh(settings[:, [_BEND]])
    size = np.abs(bend) + 1e-6
    stretched, whole = size * np.where(bend > 0, shares, shares - 1), np.arcsinh(size)
    values = np.arcsinh(stretched) / whole - np.where(bend > 0, 0.5, -0.5)
    return values, size / whole / np.hypot(1, stretched)


def _shapes(points: Floats) -> Floats:
    """(2, points, axes): a slope and a parabola along each axis."""
    centred = 2 * points - 1
    return np.array([centred, 2 * centred**2 - 1])


def _trends(points: Floats, others: Floats) -> Floats:
    return np.asarray(_shapes(points) @ _shapes(others).swapaxes(1, 2) / points.shape[1])


def _kernel(settings: Floats, points: Floats, others: Floats, trends: Floats) -> Floats:
    """(members, points, others): Matérn 5/2, on top of a constant and the trends."""
    rates = 5 * np.exp(-2 * (settings[:, _FACTORS:] + settings[:, [_LENGTH]]))
    squares = (points * (-2 * rates[:, None])) @ others.T
    squares += (rates @ np.square(points).T)[:, :, None]
    squares += (rates @ np.square(others).T)[:, None]
    distances = np.sqrt(np.abs(squares, out=squares))
    kernel = (1 + distances + squares / 3) * np.exp(-distances)
    kernel += _CONSTANT + np.tensordot(np.exp(settings[:, [_SLOPES, _PARABOLAS]]), trends, 1)
    return np.asarray(kernel)
