"""Where one requirement's draws go.

A batch's proposal depends only on what was known before it was drawn. That is why the
choices made here, however poor, cannot make a bound wrong.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from partx.algorithm.partition import Partition
from partx.algorithm.settings import Settings, for_noise
from partx.algorithm.tile_models import TileModels
from partx.base.arrays import Bools, Floats
from partx.base.domain import Domain
from partx.base.errors import InputError, unknown
from partx.base.values import Values
from partx.bounds.batch import DrawnBatch, plain_batch
from partx.bounds.cloud import PLAIN_FOR_BOUND, PLAIN_FOR_ESTIMATE, Cloud
from partx.bounds.feasibility import Share, feasible_share
from partx.bounds.fitting import Fitter
from partx.bounds.gambler import Gambler
from partx.bounds.ledger import fewest_draws
from partx.bounds.proposal import Draws, Proposal
from partx.bounds.stakes import COMMON, TRIAL, Kind
from partx.bounds.tiles import Tiles

Aim = Literal["bound", "estimate"]

# Batches are a multiple of this, to keep as many workers busy.
_WIDTH = 16
# A *hurried* batch has few plain draws, to reach rare violations sooner. In a run shorter than
# this, one would be most of the draws, and leave no useful upper bound.
_HURRY_FROM = 5 * _WIDTH
# In a thinner feasible set most tiles are crossed by a constraint, and their guesses mislead.
_LEAST_FEASIBLE = 0.1
# The memory that tiles need grows with the square of the axes.
_MOST_TILED_AXES = 2000


@dataclass(frozen=True)
class Asked:
    """A batch that awaits the values of its points.

    Attributes:
        proposal: None if they are plain: from the inputs' own distribution.
        planned: the draws that the run expected to make in all.
        unit: the points in the unit cube.
    """

    kind: Kind
    proposal: Proposal | None
    planned: int
    batch: DrawnBatch
    unit: Floats

    def split(self, count: int) -> tuple[Self, Self]:
        head, tail = self.batch.split(count)
        return (
            replace(self, batch=head, unit=self.unit[:count]),
            replace(self, batch=tail, unit=self.unit[count:]),
        )

    def kind_for(self, borrower: bool) -> Kind:
        """To a requirement that it was not drawn for, any but a plain batch is borrowed."""
        return Kind.BORROWED if borrower and self.kind is not Kind.PLAIN else self.kind


class Certifier:
    """Chooses the draws of one run, through all of its extensions, by how `gambler` has fared.

    `rng` must be a stream that nothing else reads: not the search, and not the simulator.

    Attributes:
        found: whether any sample so far violates, or is inconclusive.
    """

    def __init__(
        self,
        domain: Domain,
        rng: np.random.Generator,
        gambler: Gambler,
        *,
        aim: Aim = "bound",
        stochastic: bool = False,
    ) -> None:
        self._board = gambler.board
        self._domain = domain
        self._aim = aim
        self._target = gambler.target
        self._rng, for_models, for_fits = rng.spawn(3)
        self._fitter = Fitter(domain.box.dimension, for_fits)
        self._unrecorded: Counter[Kind] = Counter()
        self._share: Share | None = None
        self.found = False
        self._tile_models = TileModels(
            domain, for_noise(Settings()) if stochastic else Settings(), for_models
        )
        self._tiles: Tiles | None = None
        self._tiles_expire = 0

    def learn(
        self, x: Floats, values: Values, partition: Callable[[], Partition | None] = lambda: None
    ) -> None:
        """Take all of the run's samples so far, before the first draws and after more search.

        After Part-X, `partition` gives its own, brought up to date with every draw.
        """
        violated, unsafe = values.outcomes()
        self.found = bool(unsafe.any())
        self._fitter.start_from(self._domain.box.to_unit(x[violated if violated.any() else unsafe]))
        self._tile_models.begin(x, values, partition)
        self._tiles_expire = 0

    def salt(self, digest: int) -> None:
        """Make all later draws depend on this number too."""
        self._rng = np.random.default_rng([digest, *self._rng.integers(2**63, size=4).tolist()])

    def ask(self, done: int, left: int) -> Asked:
        """The next batch, when `done` draws have been made and `left` more are planned."""
        planned = done + left
        kind, proposal = self._choose(done, planned)
        count = min(self._batch_size(done, planned), left)
        if proposal is None or self._share is None:
            x = self._domain.uniform(count, self._rng)
            return Asked(kind, proposal, planned, plain_batch(x), self._domain.box.to_unit(x))
        draws, feasible = self._draw(proposal, count)
        x = self._domain.box.from_unit(draws.unit[feasible])
        self._unrecorded[kind] += count
        batch = DrawnBatch(x, feasible, draws.density, draws.guess, self._share)
        return Asked(kind, proposal, planned, batch, draws.unit[feasible])

    def record(self, kind: Kind, asked: Asked, values: Values) -> None:
        """Learn from a batch that the gambler has entered."""
        _, unsafe = values.outcomes()
        self.found |= bool(unsafe.any())
        self._unrecorded -= Counter({kind: len(unsafe)})
        self._tile_models.samples.record(asked.batch.x, values)
        if kind in (Kind.PLAIN, Kind.DESCENT, Kind.CLOUD):
            cloud = asked.proposal if isinstance(asked.proposal, Cloud) else None
            self._fitter.add(cloud, asked.unit, values.y, unsafe)

    def _choose(self, done: int, planned: int) -> tuple[Kind, Proposal | None]:
        """Try the tiles and then the cloud, and go on with the one whose scores vary least."""
        board, plain = self._board, (Kind.PLAIN, None)
        if not self._domain.box.sides.all() or not (self.found or self._aim == "estimate"):
            return plain
        self._share = self._share or feasible_share(self._domain, planned, self._rng)
        if not self._share.upper < 1.5 * self._share.lower:
            return plain
        trial = min(TRIAL, planned // 4)
        # The models say little about the tails, so an estimate turns to them only on evidence.
        common = self._aim == "bound" or board.estimate() > 10 * COMMON
        promising = board.count(Kind.TILES) < trial or board.leads(Kind.TILES)
        roomy = self._share.estimate > _LEAST_FEASIBLE
        suited = common and roomy and self._domain.box.dimension <= _MOST_TILED_AXES
        if suited and promising and (tiles := self._fresh_tiles(done, planned, self._share)):
            return Kind.TILES, tiles
        if board.count(Kind.CLOUD) >= trial and not board.leads(Kind.CLOUD):
            return plain
        return self._cloud(planned, self._share)

    def _fresh_tiles(self, done: int, planned: int, share: Share) -> Tiles | None:
        """Tiles from models that have seen most of the draws. None if violations are too rare."""
        if done >= self._tiles_expire:
            tiles = self._tile_models.tiles(planned)
            common = tiles.scale.mean > COMMON * share.estimate
            self._tiles = tiles if common else None
            self._tiles_expire = 3 * done + TRIAL if common else planned
        return self._tiles

    def _cloud(self, planned: int, share: Share) -> tuple[Kind, Cloud]:
        settled = self._fitter.settled
        # The descent gets most of the draws, unless plain ones would meet violations anyway.
        rare = self._board.estimate() * planned < 10
        # It costs every requirement's upper bound, so all of them share its third of the draws.
        spent = self._board.count(Kind.DESCENT) + self._board.count(Kind.BORROWED)
        spent += self._unrecorded[Kind.DESCENT]
        hurried = rare and not settled and spent < planned / 3 and planned >= _HURRY_FROM
        plain = PLAIN_FOR_ESTIMATE if hurried or self._aim == "estimate" else PLAIN_FOR_BOUND
        # That is a share of the evaluations. About half of the Gaussians' draws are feasible.
        odds = plain / (1 - plain) * max(share.estimate, 0.5) / share.estimate
        cloud = Cloud(self._fitter.gaussians(), odds / (1 + odds))
        return Kind.CLOUD if settled else Kind.DESCENT, cloud

    def _batch_size(self, done: int, planned: int) -> int:
        """Small enough to learn between batches, and growing so that a long run has few."""
        size = max(min(planned // 14, 128), done // 10)
        size = _WIDTH * max(round(size / _WIDTH), 1)
        if self._target is not None and not self.found:
            missing = fewest_draws(self._target) - done
            return min(size, missing) if missing > 0 else size
        return size

    def _draw(self, proposal: Proposal, count: int) -> tuple[Draws, Bools]:
        """Draws up to the one that makes `count` feasible, and which of them are."""
        box = self._domain.box
        if not self._domain.constrained:
            return proposal.draw(count, self._rng), np.ones(count, dtype=bool)
        blocks, masks = [], []
        found = 0
        while found < count:
            blocks.append(proposal.draw(max(2 * count, 256), self._rng))
            masks.append(self._domain.first_feasible(box.from_unit(blocks[-1].unit), count - found))
            found += int(masks[-1].sum())
        feasible = np.concatenate(masks)
        end = np.flatnonzero(feasible)[count - 1] + 1
        columns = (np.concatenate(column)[:end] for column in zip(*blocks, strict=True))
        return Draws(*columns), feasible[:end]


def check_goal(aim: object, target: object) -> None:
    if aim not in ("bound", "estimate"):
        raise InputError(unknown("aim", str(aim), ("bound", "estimate")))
    if target is not None and not (isinstance(target, float) and 0 < target < 1):
        raise InputError(f"The target is a share between 0 and 1, such as 1e-3, not {target!r}.")
