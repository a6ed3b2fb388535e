"""The feasible part of a box, and how to draw points from it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from partx.base.arrays import Bools, Floats
from partx.base.box import Box
from partx.base.errors import InputError
from partx.base.kept_arrays import kept_array
from partx.base.precedents import Precedents

# Rejection sampling gives up after this many draws without a feasible point.
_PATIENCE, _COSTLY_PATIENCE = 200_000, 20_000
# A costly constraint is asked about so many points before its answers are first guessed.
_FIRST_PRECEDENTS = 256
# With more axes, a set of even points would take too much of the disk.
_MOST_KEPT_AXES = 200


@dataclass(frozen=True)
class BatchTest:
    """A constraint that tells which of (n, d) points are feasible in one call.

    A `costly` one takes milliseconds for each point. It still decides on every point that is
    evaluated or that a bound counts, but the models and the maps make do with guesses.
    """

    function: Callable[[Floats], Bools]
    costly: bool = False


class Domain:
    """A box with constraints: `scipy.optimize.LinearConstraint`s, or functions of one point."""

    def __init__(self, box: Box, constraints: Any = ()) -> None:
        self.box = box
        listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
        self._tests = [_as_test(each, len(box.lower)) for each in listed if not _is_costly(each)]
        self._costly_tests = [each.function for each in listed if _is_costly(each)]
        self._precedents, self._surveyed = Precedents(box.dimension), False
        self.constrained, self.costly = bool(listed), bool(self._costly_tests)

    def feasible(self, x: Floats) -> Bools:
        """Which rows of `x` meet every constraint."""
        kept = _meets_all(self._tests, x)
        if self.costly:
            asked = x[kept]
            kept[kept] = answers = _meets_all(self._costly_tests, asked)
            self._precedents.add(self.box.to_unit(asked), answers)
        return kept

    def first_feasible(self, x: Floats, count: int) -> Bools:
        """Which rows are the first `count` feasible ones. No later one is put to a costly test."""
        kept, done = np.zeros(len(x), dtype=bool), 0
        while done < len(x) and (missing := count - int(kept.sum())) > 0:
            rows = slice(done, done + missing if self.costly else len(x))
            kept[rows], done = self.feasible(x[rows]), rows.stop
        return np.asarray(kept & (kept.cumsum() <= count))

    def likely_feasible(self, x: Floats) -> Bools:
        """Like `feasible`, but the answers of a costly constraint are guessed."""
        kept = _meets_all(self._tests, x)
        if self.costly:
            if not self._surveyed:
                self._surveyed = True
                self.feasible(self.box.from_unit(_sobol(self.box.dimension, _FIRST_PRECEDENTS)))
            kept[kept] = self._precedents.guess(self.box.to_unit(x[kept]))
        return kept

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        """`count` independent points, uniform over the feasible space."""
        found = [np.empty((0, len(self.box.lower)))]
        missing, wasted = count, 0
        while missing > 0:
            size = max(missing, 1024) if self.constrained else missing
            x = self.box.from_unit(rng.random((size, self.box.dimension)))
            found.append(x[self.first_feasible(x, missing)])
            missing -= len(found[-1])
            wasted = 0 if len(found[-1]) else wasted + size
            if wasted >= (_COSTLY_PATIENCE if self.costly else _PATIENCE):
                raise InputError(
                    f"None of {wasted:,} random points meets the constraints. Loosen them or "
                    "narrow the ranges; for an equality, compute one input from the others."
                )
        return np.concatenate(found)

    def feasibility_in(self, box: Box) -> Callable[[Floats], Bools] | None:
        """`likely_feasible` for points of `box`'s unit cube; None if all are feasible."""
        if not self.constrained:
            return None
        return lambda unit: self.likely_feasible(box.from_unit(unit))

    def keep_feasible(self, box: Box, unit: Floats) -> Floats:
        """The feasible ones among points of `box`'s unit cube."""
        return unit[self.feasible(box.from_unit(unit))] if self.constrained else unit

    def latin_hypercube(self, box: Box, count: int, rng: np.random.Generator) -> Floats:
        """Up to `count` feasible points of `box`'s unit cube; fewer if feasible ones are rare."""
        # Setting up SciPy's engine would cost more than the points are worth.
        strata, jitter = rng.random((2, count, box.dimension))
        unit = self.keep_feasible(box, (strata.argsort(axis=0) + jitter) / count)
        for factor in (16,) if self.costly else (16, 256, 4096):
            if len(unit) < count:
                extra = rng.random((min(factor * count, _PATIENCE), box.dimension))
                kept = self.first_feasible(box.from_unit(extra), count - len(unit))
                unit = np.concatenate([unit, extra[kept]])
        return unit


def shifted_sobol(dimension: int, count: int, rng: np.random.Generator) -> Floats:
    """An evenly spread set in the unit cube, for integrals. `count` is a power of two."""
    points = _sobol(dimension, count) + rng.random(dimension)
    return points - (points >= 1)


@cache
def _sobol(dimension: int, count: int) -> Floats:
    """Kept on disk, since importing `scipy.stats` takes a second."""
    import scipy

    def make() -> Floats:
        from scipy.stats import qmc

        return np.asarray(qmc.Sobol(dimension, rng=0).random(count))

    if dimension > _MOST_KEPT_AXES:
        return make()
    return kept_array(f"sobol-{dimension}-{count}-scipy{scipy.__version__}", make)


def _is_costly(constraint: Any) -> bool:
    return isinstance(constraint, BatchTest) and constraint.costly


def _meets_all(tests: list[Callable[[Floats], Bools]], x: Floats) -> Bools:
    kept = np.ones(len(x), dtype=bool)
    for test in tests:
        kept[kept] = test(x[kept])
    return kept


def _as_test(constraint: Any, inputs: int) -> Callable[[Floats], Bools]:
    from scipy.optimize import LinearConstraint

    if isinstance(constraint, BatchTest):
        return constraint.function
    if isinstance(constraint, LinearConstraint):
        if constraint.A.shape[1] != inputs:
            raise InputError(
                f"A linear constraint has {constraint.A.shape[1]} coefficients for {inputs} inputs."
            )
        return partial(_meets_linear, constraint)
    if callable(constraint):
        return partial(_meets_function, constraint)
    raise InputError(
        f"A constraint is a scipy.optimize.LinearConstraint or a function, not {constraint!r}."
    )


def _meets_linear(constraint: Any, x: Floats) -> Bools:
    # einsum, unlike BLAS, rounds a row the same way in any batch.
    sums = np.einsum("nd,cd->nc", x, constraint.A)
    return np.asarray(((sums >= constraint.lb) & (sums <= constraint.ub)).all(axis=1))


def _meets_function(function: Callable[[Floats], Any], x: Floats) -> Bools:
    return np.array([feasible_answer(function(point)) for point in x], dtype=bool)


def feasible_answer(answer: Any) -> bool:
    """What a constraint function returned."""
    if isinstance(answer, bool | np.bool_):
        return bool(answer)
    if np.ndim(answer) or np.asarray(answer).dtype != bool:
        # Libraries disagree on whether g(x) <= 0 or g(x) >= 0 is feasible.
        raise InputError(
            f"A constraint must return True (feasible) or False, not {answer}. "
            "Write the comparison out, as in g(x) <= 0."
        )
    return bool(answer)
