"""Learning where the violations lie, and which envelopes are worth testing.

No guarantee rests on this. A wrong model gives a smaller envelope, or one that fails its test.
Envelopes are fitted to *free points*: random inputs that the models judge, with no simulation.
"""

import functools
from typing import NamedTuple

import numpy as np

from partx.base.arrays import Bools, Floats, Ints
from partx.base.values import Values
from sbtg.envelopes.bins import Box, Ruler, as_cut, ruler_along, rulers_for
from sbtg.envelopes.covering import Covering, covered, grown
from sbtg.envelopes.cuts import Cut, cut_in_words, outside_all
from sbtg.envelopes.ladder import LEAST_SHARE
from sbtg.envelopes.quantities import MOST_VALUES, Table, quantities_of, table_of
from sbtg.envelopes.risk import RiskModel
from sbtg.envelopes.slants import slant_between
from sbtg.inputs.space import Space

# The number of free points: for each draw of a test, its limits, and the limit on points × axes.
_FOR_EACH_DRAW, _FEWEST, _MOST, _MOST_NUMBERS = 30, 3000, 30_000, 10_000_000
# Each number in a limit must gain this part of the safe inputs. Summaries of signals and events do
# not decide a verdict, so with those, a small gain is likely to be chance.
_PRICE, _PRICE_WITH_SUMMARIES = 0.003, 0.012
# A point is left out if its chance of a violation is above one in so many: two deviations.
_CAUTION = 40
# An envelope with a smaller share is fitted again, with less caution.
_ENOUGH = 0.03
# The shares by which the cuts' sides move outward, from the highest rung down.
_GROWTHS = (0, 0.006, 0.012, 0.025, 0.05, 0.1, 0.2, 0.35)
# If signals and events have more axes than this, the models see them only through their summaries.
_MOST_AXES = 40
_CANDIDATES, _NEAR = 3000, 500


class Candidate(NamedTuple):
    """An envelope, with its share of the inputs and the number of known `unsafe` samples in it."""

    cuts: list[Cut]
    share: float
    unsafe: int


class Learner:
    """`draws` is about how many a test will take. More draws can find smaller faults in a cut."""

    def __init__(self, space: Space, requirements: int, draws: int, rng: np.random.Generator):
        self._space, self._domain, self._rng = space, space.domain(), rng
        self._quantities = quantities_of(space)
        count = np.clip(_FOR_EACH_DRAW * draws, _FEWEST, _MOST)
        self._free = self._likely_feasible(int(min(count, _MOST_NUMBERS / len(space.names))))
        self._table = self._table_of(self._free)
        self._features_of_free = self._features(self._free, self._table)
        self._requirements = requirements
        self.forget()

    def forget(self) -> None:
        # The last is of the simulations that give no verdict.
        self._models = [RiskModel() for _ in range(self._requirements + 1)]
        self._fitted: list[RiskModel] = []
        self._unsafe = self._free[:0]

    @property
    def widening(self) -> float:
        return max(model.widening for model in self._models[:-1])

    def fit(self, x: Floats, values: list[Values], new: int) -> None:
        """`values` are each requirement's. The last `new` samples have come since the last fit."""
        features = self._features(x, self._table_of(x))
        unjudged = np.any([each.inconclusive for each in values], axis=0)
        targets = [each.y for each in values]
        if unjudged.any():
            targets.append(np.where(unjudged, -1.0, 1.0))
        for model, y in zip(self._models, targets, strict=False):
            model.fit(features, y, new)
        self._fitted = self._models[: len(targets)]
        self._unsafe = x[np.any([each.outcomes()[1] for each in values], axis=0)]

    def near_the_border(self) -> Floats:
        """Points whose verdicts are in doubt, the most telling first. Some may be infeasible."""
        rng, box = self._rng, self._domain.box
        x = box.from_unit(rng.random((_CANDIDATES, box.dimension)))
        clearance = np.abs(self._clearance_at(x))
        # A rare border is closer to those points that are nearest to it.
        near = self._near(np.vstack([x[np.argsort(clearance)[:30]], self._unsafe[-30:]]))
        x, clearance = np.vstack([x, near]), np.append(clearance, np.abs(self._clearance_at(near)))
        return x[self._most_doubtful(clearance)]

    def within(self, cuts: list[Cut]) -> Floats:
        """Points of an envelope, those that are likeliest to show it wrong first."""
        rows = np.flatnonzero(outside_all(cuts, self._table, self._quantities))
        rows = self._rng.permutation(rows)[:_CANDIDATES]
        clearance = np.maximum(self._clearance(self._features_of_free[rows]), 0)
        return self._free[rows[self._most_doubtful(clearance)]]

    def contains(self, cuts: list[Cut], x: Floats) -> Bools:
        return outside_all(cuts, self._table_of(x), self._quantities)

    def envelopes(self) -> list[Candidate]:
        """The candidates, from the largest to the smallest."""
        from scipy.special import ndtr

        risks = ndtr(-self._clearance(self._features_of_free))
        # No free point may lie near a rare violation, and any sliver would do to cover that alone.
        near = self._near(self._unsafe)
        near = near[self._domain.likely_feasible(near) & (self._clearance_at(near) < 0)]
        known = self._table_of(np.vstack([self._unsafe, near]))
        table = {name: np.append(column, known[name]) for name, column in self._table.items()}
        ends = np.cumsum([len(self._free), len(self._unsafe), len(near)]).tolist()
        # A random simulator's violation may be chance, and is then not worth a cut of its own.
        avoidance = 2.0 if self._space.stochastic else 1 / _PRICE
        # If violations lie everywhere, the envelope must take some risk, and the draws decide.
        for caution, weight in ((_CAUTION, avoidance), (5, avoidance), (5, 0.0), (2, 0.0)):
            weights = np.repeat([weight, min(weight, 1)], np.diff(ends))
            rulers, boxes = self._cover(table, caution * risks - 1, weights)
            if 1 - covered(boxes, rulers, ends[-1])[: ends[0]].mean() > _ENOUGH:
                break
        found: list[Candidate] = []
        steps = [[grown(box, rulers, share) for box in boxes] for share in _GROWTHS]
        for each in steps if len(self._unsafe) else [[], *steps]:
            kept, unsafe, *_ = np.split(~covered(each, rulers, ends[-1]), ends)
            if LEAST_SHARE <= (share := float(kept.mean())) < (found[-1].share if found else 2):
                cuts = sorted((as_cut(b, rulers, self._quantities) for b in each), key=cut_in_words)
                found.append(Candidate(cuts, share, int(unsafe.sum())))
        return found

    def shares(self, envelopes: list[list[Cut]]) -> list[float]:
        """Each one's share of the inputs. It takes new points, since the cuts fit the free ones."""
        x = self._likely_feasible(len(self._free))
        table = self._table_of(x)
        return [float(outside_all(cuts, table, self._quantities).mean()) for cuts in envelopes]

    def _cover(self, table: Table, gains: Floats, weights: Floats) -> tuple[list[Ruler], list[Box]]:
        """The table has the free points, which have these `gains`, and then some unsafe ones.

        Leaving out an unsafe one gains its weight, times the price of one number in a limit.
        """
        summarized = any(each.statistic for each in self._quantities.values())
        safe = max(float((gains < 0).sum()), _ENOUGH * len(gains))
        price = safe * (_PRICE_WITH_SUMMARIES if summarized else _PRICE)
        risky, gains = gains > 0, np.append(gains, weights * price)
        rulers = rulers_for(table, self._quantities)
        tasks = [Covering(rulers, gains, price)]
        numbers = {
            name: self._table[name]
            for name, each in self._quantities.items()
            if not each.choices and each.statistic != "range"
        }
        if slant := slant_between(numbers, risky):
            tasks.append(Covering([*rulers, ruler_along(slant, table)], gains, price))
        solved = ((task, task.best()) for task in tasks)
        task, boxes = max(solved, key=lambda pair: pair[0].worth(pair[1]))
        return task.rulers, boxes

    def _near(self, x: Floats) -> Floats:
        """Random points round these, if there are any. Some may be infeasible."""
        rng, box = self._rng, self._domain.box
        seeds = box.to_unit(x[rng.integers(len(x), size=_NEAR)] if len(x) else x)
        steps = rng.standard_normal(seeds.shape) * rng.uniform(0.03, 0.3, (len(seeds), 1))
        return box.from_unit(1 - np.abs(1 - np.abs(seeds + steps)).clip(0, 1))

    def _most_doubtful(self, clearance: Floats) -> Ints:
        """In a weighted random order, which spreads them along the border of the violations."""
        scores = self._rng.gumbel(size=len(clearance)) - 3 * np.log1p(np.square(clearance) / 2)
        return np.argsort(-scores, kind="stable")

    def _clearance_at(self, x: Floats) -> Floats:
        return self._clearance(self._features(x, self._table_of(x)))

    def _clearance(self, features: Floats) -> Floats:
        each = [model.clearance(features) for model in self._fitted]
        return np.asarray(np.min(each, axis=0)).clip(-1e6, 1e6)

    def _likely_feasible(self, count: int) -> Floats:
        domain = self._domain
        if not domain.costly:
            return domain.uniform(count, self._rng)
        x = domain.box.from_unit(self._rng.random((count, domain.box.dimension)))
        return np.vstack([x[domain.likely_feasible(x)], domain.uniform(100, self._rng)])

    def _table_of(self, x: Floats) -> Table:
        return table_of(self._space, self._quantities, x)

    def _features(self, x: Floats, table: Table) -> Floats:
        """What the models see, each about from 0 to 1."""
        columns, parameters = [], set()
        for name, each in self._quantities.items():
            if each.choices:
                columns += [table[name] == k for k in range(min(len(each.choices), MOST_VALUES))]
            elif each.statistic != "range":
                lower, spread = self._spreads[name]
                columns.append(np.nan_to_num((table[name] - lower) / spread).clip(-3, 4))
            parameters |= set() if each.statistic else set(each.columns)
        if 0 < len(others := [k for k in range(x.shape[1]) if k not in parameters]) <= _MOST_AXES:
            columns += list(self._space.unit(x)[:, others].T)
        return np.column_stack(columns).astype(float)

    @functools.cached_property
    def _spreads(self) -> dict[str, tuple[float, float]]:
        """Each quantity's usual least value, and how far it goes from there."""
        found = {}
        for name, column in self._table.items():
            lower, upper = np.quantile([*column[~np.isnan(column)]] or [0], [0.005, 0.995])
            found[name] = lower, (upper - lower) or 1.0
        return found
