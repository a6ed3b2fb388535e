"""Importance sampling for common violations, over small boxes called *tiles*.

Each tile's *guess* is the models' chance of a violation there, which serves as a control variate.
Where the guess is right a score hardly varies, so the draws go to the boundary, where it is not.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.bounds.proposal import Draws, Proposal, ScoreRange
from partx.models.acquisition import chance_below

# A tile is probed one standard deviation of a uniform distribution to each side of its centre.
_REACH = math.sqrt(1 / 12)
# The share of the draws that go by doubt. The others keep the scores' limits close together.
_DOUBTFUL = 0.3
# Each round halves this share of the tiles, the most doubtful ones.
_GROWTH = 0.4
# The guess next to an inconclusive sample, where the models say nothing.
_UNKNOWN = 0.8


class Piece(NamedTuple):
    """A box of the unit cube, with a model: means and deviations at points of the cube."""

    lower: Floats
    upper: Floats
    predict: Callable[[Floats], tuple[Floats, Floats]]


class Tiles(Proposal):
    """`pieces`, which must tile the unit cube, halved until there are `count` boxes."""

    def __init__(
        self, pieces: Sequence[Piece], count: int, feasible: Callable[[Floats], Bools] | None
    ) -> None:
        self._pieces = pieces
        self._feasible = feasible
        lower = np.array([piece.lower for piece in pieces])
        upper = np.array([piece.upper for piece in pieces])
        tiles = self._probe(lower, upper, np.arange(len(pieces)))
        while len(tiles.guess) < count:
            tiles = self._halve(tiles, count - len(tiles.guess))
        self._tiles = tiles
        mass, guess = tiles.mass, tiles.guess
        # The one thing about the tiles that a bound rests on.
        assert abs(mass.sum() - 1) < 1e-9, "the tiles must cover the cube, once"
        mean = float((mass * guess).sum())
        self._density = density = _density(mass, guess, tiles.doubt)
        least = mean - float((guess / density).max())
        most = mean + float(((1 - guess) / density).max())
        self.scale = ScoreRange(mean, min(least, 0.0), max(most, 1.0))
        self.unguessed = ScoreRange(most=max(1 / float(density.min()), 1.0))

    def draw(self, count: int, rng: np.random.Generator) -> Draws:
        tiles = self._tiles
        chosen = rng.choice(len(tiles.guess), count, p=tiles.mass * self._density)
        lower, upper = tiles.lower[chosen], tiles.upper[chosen]
        unit = lower + rng.random(lower.shape) * (upper - lower)
        return Draws(unit, self._density[chosen], tiles.guess[chosen])

    def _halve(self, tiles: "_TileTable", limit: int) -> "_TileTable":
        order = np.argsort(-tiles.mass * tiles.doubt, kind="stable")
        cut, kept = np.split(order, [min(math.ceil(_GROWTH * len(order)), limit)])
        rows, axes = np.arange(len(cut)), tiles.axis[cut]
        lower, upper = np.tile(tiles.lower[cut], (2, 1)), np.tile(tiles.upper[cut], (2, 1))
        middle = (lower[rows, axes] + upper[rows, axes]) / 2
        upper[rows, axes] = middle
        lower[rows + len(cut), axes] = middle
        halves = self._probe(lower, upper, np.tile(tiles.piece[cut], 2))
        pairs = zip(tiles, halves, strict=True)
        columns: list[Any] = [np.concatenate([old[kept], new]) for old, new in pairs]
        return _TileTable(*columns)

    def _probe(self, lower: Floats, upper: Floats, piece: Ints) -> "_TileTable":
        """Ask the models at each tile's centre, and to both sides of it along each axis."""
        count, dimension = lower.shape
        sides = upper - lower
        steps = _REACH * np.eye(dimension)
        star = 0.5 + np.concatenate([np.zeros((1, dimension)), steps, -steps])
        points = lower[:, None] + star * sides[:, None]
        mean, deviation = np.empty((2, count, len(star)))
        order = np.argsort(piece, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(piece[order])) + 1):
            answers = self._pieces[piece[own[0]]].predict(points[own].reshape(-1, dimension))
            mean[own], deviation[own] = (answer.reshape(-1, len(star)) for answer in answers)
        unknown = np.isnan(mean).mean(axis=1)
        changes = np.nan_to_num(mean[:, 1:] - mean[:, :1]) ** 2
        effects = (changes[:, :dimension] + changes[:, dimension:]) / 2
        spread = np.sqrt(effects.sum(axis=1) + (deviation**2).mean(axis=1))
        level = mean.mean(axis=1)
        guess = np.where(unknown > 0, _UNKNOWN * unknown, chance_below(level, spread))
        # Models are surer than they should be, so doubt falls off far more slowly than the guess.
        with np.errstate(all="ignore"):
            nearness = np.nan_to_num(0.15 / (1 + (level / spread) ** 2 / 2))
        if self._feasible:
            inside, crossed = _feasible_parts(self._feasible, lower, sides, points)
            nearness = np.where(crossed, nearness + 0.2 * guess, nearness * inside)
            guess *= inside
            unknown = np.maximum(unknown, crossed)
        doubt = np.sqrt(guess * (1 - guess)) + nearness + 1e-4
        # The steepest axis, or the longest where the models are flat or not the whole story.
        steepness = np.sqrt(effects / np.maximum(effects.max(axis=1, keepdims=True), 1e-300))
        length = sides / sides.max(axis=1, keepdims=True)
        axis = (steepness + np.where(unknown > 0, 2.0, 0.05)[:, None] * length).argmax(axis=1)
        return _TileTable(lower, upper, piece, sides.prod(axis=1), guess, doubt, axis)


class _TileTable(NamedTuple):
    """A row for each tile. `axis` is the one to halve it along."""

    lower: Floats
    upper: Floats
    piece: Ints
    mass: Floats
    guess: Floats
    doubt: Floats
    axis: Ints


def _feasible_parts(
    feasible: Callable[[Floats], Bools], lower: Floats, sides: Floats, points: Floats
) -> tuple[Floats, Bools]:
    """Each tile's feasible share, by its probes, and whether a constraint crosses it."""
    count, probes, dimension = points.shape
    # A constraint often cuts off just a corner. These are all of them, or a fixed few.
    if dimension <= 3:
        corners = np.indices([2] * dimension).reshape(dimension, -1).T
    else:
        corners = np.random.default_rng(0).integers(2, size=(4, dimension))
        corners = np.concatenate([corners, 1 - corners])
    outer = lower[:, None] + (0.01 + 0.98 * corners) * sides[:, None]
    everywhere = np.concatenate([points, outer], axis=1)
    inside = feasible(everywhere.reshape(-1, dimension)).reshape(count, -1)
    return inside[:, :probes].mean(axis=1), np.asarray(inside.any(axis=1) & ~inside.all(axis=1))


def _density(mass: Floats, guess: Floats, doubt: Floats) -> Floats:
    """A mixture of three densities: by the chance to satisfy, by that to violate, and by doubt."""
    mean = min(max(float((mass * guess).sum()), 1e-9), 1 - 1e-9)
    # These parts, before they are scaled, make the range of the scores least.
    by_side = (1 - guess) / math.sqrt(1 - mean) + guess / math.sqrt(mean)
    parts = (1 - _DOUBTFUL) * by_side / (mass * by_side).sum()
    return np.asarray(parts + _DOUBTFUL * doubt / (mass * doubt).sum())
