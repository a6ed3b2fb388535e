"""Where one requirement's draws go, and what is bet on them.

A batch's proposal and stakes depend only on what was known before it was drawn. That is why the
choices made here, however poor, cannot make a bound wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from partx.algorithm.partition import Partition
from partx.algorithm.settings import Settings, for_noise
from partx.algorithm.tile_models import TileModels
from partx.base.arrays import Bools, Floats
from partx.base.domain import Domain
from partx.base.errors import InputError, unknown
from partx.base.values import Values
from partx.bounds.cloud import PLAIN_FOR_BOUND, PLAIN_FOR_ESTIMATE, Cloud
from partx.bounds.feasibility import WHOLE, Share, feasible_share
from partx.bounds.fitting import Fitter
from partx.bounds.ledger import BatchBets, Bets, Ledger, fewest_draws
from partx.bounds.proposal import Draws, Proposal, ScoreRange
from partx.bounds.stakes import COMMON, TRIAL, Kind, Scoreboard
from partx.bounds.tiles import Tiles

Aim = Literal["bound", "estimate"]

# Batches are a multiple of this, to keep as many workers busy.
_WIDTH = 16
# In a shorter run, one hurried batch would be most of the draws, and leave no useful upper bound.
_HURRY_FROM = 5 * _WIDTH
# In a thinner feasible set most tiles are crossed by a constraint, and their guesses mislead.
_LEAST_FEASIBLE = 0.1
# The memory that tiles need grows with the square of the axes.
_MOST_TILED_AXES = 2000


@dataclass(frozen=True)
class Asked:
    """A batch that awaits the values of `x`, the `feasible` ones among its draws.

    With no `proposal` they are plain: from the inputs' own distribution.
    """

    kind: Kind
    proposal: Proposal | None
    share: Share
    planned: int
    draws: Draws
    feasible: Bools
    x: Floats


class Certifier:
    """Chooses the draws of one run, and keeps their ledger, through all of its extensions.

    `rng` must be a stream that nothing else reads: not the search, and not the simulator.
    `earlier` holds draws on the same problem, from another stream, to which these are added.

    Attributes:
        found: whether any sample so far violates, or is inconclusive.
    """

    def __init__(
        self,
        domain: Domain,
        rng: np.random.Generator,
        *,
        aim: Aim = "bound",
        target: float | None = None,
        stochastic: bool = False,
        earlier: Ledger | None = None,
    ) -> None:
        self._earlier = earlier or Ledger()
        self.ledger = Ledger(self._earlier.batches, self._earlier.estimate)
        self._domain = domain
        self._aim = aim
        self._target = target
        self._rng, for_models, for_fits = rng.spawn(3)
        self._fitter = Fitter(domain.box.dimension, for_fits)
        self._board = Scoreboard()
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
        violated = values.y < 0
        unsafe = violated | values.inconclusive
        self.found = bool(unsafe.any())
        self._board.prior = float(unsafe.mean()) if self.found else 0.0
        self._fitter.start_from(self._domain.box.to_unit(x[violated if violated.any() else unsafe]))
        self._tile_models.begin(x, values, partition)
        self._tiles_expire = 0

    def salt(self, digest: int) -> None:
        """Make all later draws depend on this number too."""
        self._rng = np.random.default_rng([digest, *self._rng.integers(2**63, size=4).tolist()])

    def ask(self, left: int) -> Asked:
        """The next batch, when `left` more evaluations are planned."""
        planned = self.ledger.draws + left
        kind, proposal = self._choose(planned)
        count = min(self._batch_size(planned), left)
        if proposal is None or self._share is None:
            # These are taken from the feasible space itself, so they need no correction.
            x = self._domain.uniform(count, self._rng)
            draws = Draws(self._domain.box.to_unit(x), np.ones(count), np.zeros(count))
            return Asked(kind, proposal, WHOLE, planned, draws, np.ones(count, dtype=bool), x)
        draws, feasible = self._draw(proposal, count)
        x = self._domain.box.from_unit(draws.unit[feasible])
        return Asked(kind, proposal, self._share, planned, draws, feasible, x)

    def record(
        self, asked: Asked, values: Values, *, borrowed: bool = False, doubtful: Bools | None = None
    ) -> None:
        """Enter the values of a batch, or of its first points if the run stopped within it.

        A `borrowed` batch was drawn for another requirement. The `doubtful` draws count as
        inconclusive in the bounds alone: no stake changes, so the bounds can only widen.
        """
        kind = Kind.BORROWED if borrowed and asked.kind is not Kind.PLAIN else asked.kind
        count, share = len(values.y), asked.share
        if not count:
            return
        guessed = kind is not Kind.BORROWED
        scale = ScoreRange()
        if asked.proposal:
            scale = asked.proposal.scale if guessed else asked.proposal.unguessed
        # The stakes come first: they must not see this batch's draws or values.
        stakes = self._board.stakes(kind, scale, share, asked.planned, self._target)
        rows = np.flatnonzero(asked.feasible)[:count]
        draws = Draws(*(column[: rows[-1] + 1] for column in asked.draws))
        violated = values.y < 0
        unsafe = violated | values.inconclusive
        # A row for each end of the interval. An infeasible draw has the outcome 0.
        outcomes = np.zeros((2, len(draws.unit)))
        outcomes[:, rows] = violated, unsafe
        scores = bets = scale.mean + (outcomes - guessed * draws.guess) / draws.density
        if doubtful is not None:
            outcomes[:, rows[doubtful]] = [[0], [1]]
            bets = scale.mean + (outcomes - guessed * draws.guess) / draws.density
        # Those are shares of the box. Each end divides by its own bound on the feasible share.
        lower = Bets.on(bets[0] / share.upper, scale.least / share.upper, stakes[0])
        upper = Bets.on(bets[1] / share.lower, scale.most / share.lower, stakes[1])
        self.ledger.add(BatchBets(count, lower, upper))
        self._board.add(kind, scores / share.estimate, count)
        weight = self._earlier.draws / self.ledger.draws
        estimate = self._board.estimate()
        self.ledger.estimate = estimate + weight * (self._earlier.estimate - estimate)
        self.found |= bool(unsafe.any())
        self._tile_models.samples.record(asked.x[:count], values)
        if kind in (Kind.PLAIN, Kind.DESCENT, Kind.CLOUD):
            cloud = asked.proposal if isinstance(asked.proposal, Cloud) else None
            self._fitter.add(cloud, draws.unit[rows], values.y, unsafe)

    def _choose(self, planned: int) -> tuple[Kind, Proposal | None]:
        """Try the tiles and then the cloud, and go on with what has scored most evenly."""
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
        if suited and promising and (tiles := self._fresh_tiles(planned, self._share)):
            return Kind.TILES, tiles
        if board.count(Kind.CLOUD) >= trial and not board.leads(Kind.CLOUD):
            return plain
        return self._cloud(planned, self._share)

    def _fresh_tiles(self, planned: int, share: Share) -> Tiles | None:
        """Tiles from models that have seen most of the draws. None if violations are too rare."""
        if self.ledger.draws >= self._tiles_expire:
            tiles = self._tile_models.tiles(planned)
            common = tiles.scale.mean > COMMON * share.estimate
            self._tiles = tiles if common else None
            self._tiles_expire = 3 * self.ledger.draws + TRIAL if common else planned
        return self._tiles

    def _cloud(self, planned: int, share: Share) -> tuple[Kind, Cloud]:
        settled = self._fitter.settled
        # The descent gets most of the draws, unless plain ones would meet violations anyway.
        rare = self._board.estimate() * planned < 10
        # It costs every requirement's upper bound, so all of them share its third of the draws.
        spent = self._board.count(Kind.DESCENT) + self._board.count(Kind.BORROWED)
        hurried = rare and not settled and spent < planned / 3 and planned >= _HURRY_FROM
        plain = PLAIN_FOR_ESTIMATE if hurried or self._aim == "estimate" else PLAIN_FOR_BOUND
        # That is a share of the evaluations. About half of the Gaussians' draws are feasible.
        odds = plain / (1 - plain) * max(share.estimate, 0.5) / share.estimate
        cloud = Cloud(self._fitter.gaussians(), odds / (1 + odds))
        return Kind.CLOUD if settled else Kind.DESCENT, cloud

    def _batch_size(self, planned: int) -> int:
        """Small enough to learn between batches, and growing so that a long run has few."""
        done = self.ledger.draws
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
