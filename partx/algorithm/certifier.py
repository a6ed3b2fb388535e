"""Certification: random draws after any search, whose ledger bounds the violating share.

    certifier = Certifier(domain, rng)
    certifier.learn(x, values)
    while left and not certifier.decided:
        x = certifier.ask(left)
        certifier.tell(function(x))
        left -= len(x)
    certifier.ledger.volume()

All that a batch's bets depend on is fixed in `ask`, before its points are drawn. That is why the
choices made here, however poor, cannot make a bound wrong.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from partx.algorithm import survey
from partx.algorithm.loop import Loop
from partx.algorithm.noise import for_noise
from partx.algorithm.partition import Partition
from partx.algorithm.settings import Settings
from partx.base.arrays import Bools, Floats
from partx.base.domain import Domain
from partx.base.errors import InputError, unknown
from partx.base.values import Values
from partx.bounds.cloud import Cloud
from partx.bounds.feasibility import WHOLE, Share, feasible_share
from partx.bounds.fitting import Fitter
from partx.bounds.ledger import Batch, Bets, Ledger, fewest_draws
from partx.bounds.proposal import Draws, Plain, Proposal
from partx.bounds.stakes import Kind, Scoreboard
from partx.bounds.tiles import Tiles

Aim = Literal["bound", "estimate"]

# Batches are a multiple of this, to keep as many workers busy.
_WIDTH = 16
# Tiles are tried only if the models expect at least this share to violate.
_COMMON = 0.002
# The evaluations after which a proposal is judged by its scores.
_TRIAL = 250
# The share of a cloud's draws that follow the inputs' own law. An upper bound rests on those.
_PLAIN_FOR_BOUND, _PLAIN_FOR_ESTIMATE = 0.7, 0.1


@dataclass(frozen=True)
class _Asked:
    """A batch that awaits its values. Only the `feasible` draws are evaluated."""

    kind: Kind
    proposal: Proposal
    stakes: tuple[float, float]
    draws: Draws
    feasible: Bools
    x: Floats


class Certifier:
    """Chooses the draws of one run, and keeps their ledger, through all of its extensions.

    `rng` must be a stream that nothing else reads: not the search, and not the simulator.
    """

    def __init__(
        self,
        domain: Domain,
        rng: np.random.Generator,
        *,
        aim: Aim = "bound",
        target: float | None = None,
        stochastic: bool = False,
    ) -> None:
        check_goal(aim, target)
        self.ledger = Ledger()
        self._domain = domain
        self._aim = aim
        self._target = target
        self._stochastic = stochastic
        self._rng, self._for_models, for_fits = rng.spawn(3)
        self._fitter = Fitter(domain.box.dimension, for_fits)
        self._board = Scoreboard()
        self._share: Share | None = None
        self._found = False
        self._partition: Partition | None = None
        self._absorb: Callable[[Floats, Values], None] | None = None
        self._untaught: list[tuple[Floats, Values]] = []
        self._tiles: Tiles | None = None
        self._tiles_expire = 0
        self._asked: _Asked | None = None

    @property
    def decided(self) -> bool:
        """Whether the share is shown to be below the target, or above it."""
        return self._target is not None and self.ledger.decides(self._target)

    def learn(self, x: Floats, values: Values, loop: Loop | None = None) -> None:
        """Take all of the run's samples so far. Part-X's `loop`, if given, holds them already."""
        unsafe = (values.y < 0) | values.inconclusive
        self._found = bool(unsafe.any())
        starts = values.y < 0 if (values.y < 0).any() else unsafe
        self._fitter.start_from(self._domain.box.to_unit(x[starts]))
        self._partition = loop.partition if loop else None
        self._absorb = loop.absorb if loop else None
        self._untaught = [] if loop or not len(x) else [(x, values)]
        self._tiles_expire = 0

    def ask(self, left: int) -> Floats:
        """The next batch of feasible points, when `left` more draws are planned."""
        planned = self.ledger.draws + left
        kind, proposal = self._choose(planned)
        stakes = self._board.stakes(kind, proposal, self._share_for(kind), planned, self._target)
        count = min(self._batch_size(planned), left)
        if kind is Kind.PLAIN:
            x = self._domain.uniform(count, self._rng)
            draws = Draws(self._domain.box.to_unit(x), np.ones(count), np.zeros(count))
            feasible = np.ones(count, dtype=bool)
        else:
            draws, feasible = self._draw(proposal, count)
            x = self._domain.box.from_unit(draws.unit[feasible])
        self._asked = _Asked(kind, proposal, stakes, draws, feasible, x)
        return x

    def tell(self, values: Values) -> None:
        """The values of that batch, or of its first points if the run stopped within it."""
        asked, self._asked = self._asked, None
        count = len(values.y)
        if asked is None or not count:
            return
        rows = np.flatnonzero(asked.feasible)[:count]
        draws = Draws(*(column[: rows[-1] + 1] for column in asked.draws))
        violated = values.y < 0
        unsafe = violated | values.inconclusive
        # An infeasible draw has the outcome 0.
        outcomes = np.zeros((2, len(draws.unit)))
        outcomes[:, rows] = violated, unsafe
        self._enter(asked, asked.proposal.scores(draws, outcomes), count)
        self._found |= bool(unsafe.any())
        if asked.kind is not Kind.TILES:
            cloud = asked.proposal if isinstance(asked.proposal, Cloud) else None
            self._fitter.add(cloud, draws.unit[rows], values.y, unsafe)
        self._untaught.append((asked.x[:count], values))

    def teach(self) -> Partition:
        """Bring the partition up to date with the draws, and return it."""
        if self._partition is None or self._absorb is None:
            settings = for_noise(Settings()) if self._stochastic else Settings()
            self._partition = Partition(self._domain, settings, self._for_models.spawn(1)[0])
            self._absorb = functools.partial(survey.absorb, self._partition)
        if self._untaught:
            points = np.concatenate([x for x, _ in self._untaught])
            y = np.concatenate([values.y for _, values in self._untaught])
            inconclusive = np.concatenate([values.inconclusive for _, values in self._untaught])
            self._untaught = []
            self._absorb(points, Values(y, inconclusive))
            survey.deepen(self._partition)
        return self._partition

    def _enter(self, asked: _Asked, scores: Floats, count: int) -> None:
        """Scores are shares of the box. Each end divides by its own bound on the feasible share."""
        proposal, share = asked.proposal, self._share_for(asked.kind)
        lower = Bets.on(scores[0] / share.upper, proposal.least / share.upper, asked.stakes[0])
        upper = Bets.on(scores[1] / share.lower, proposal.most / share.lower, asked.stakes[1])
        self.ledger.add(Batch(count, lower, upper))
        self._board.add(asked.kind, scores / share.estimate, count)
        self.ledger.estimate = self._board.estimate()

    def _share_for(self, kind: Kind) -> Share:
        """Plain draws are taken from the feasible space itself, so they need no correction."""
        return WHOLE if kind is Kind.PLAIN or self._share is None else self._share

    def _choose(self, planned: int) -> tuple[Kind, Proposal]:
        """Try the tiles and then the cloud, and go on with what has scored most evenly."""
        board, plain = self._board, (Kind.PLAIN, Plain(self._domain.box.dimension))
        if not self._domain.box.sides.all() or not (self._found or self._aim == "estimate"):
            return plain
        self._share = self._share or feasible_share(self._domain, planned, self._rng)
        if not self._share.upper < 1.5 * self._share.lower:
            return plain
        trial = min(_TRIAL, planned // 4)
        # The models say little about the tails, so an estimate turns to them only on evidence.
        common = self._aim == "bound" or board.estimate() > 10 * _COMMON
        promising = board.count(Kind.TILES) < trial or board.leads(Kind.TILES)
        if common and promising and (tiles := self._fresh_tiles(planned, self._share)):
            return Kind.TILES, tiles
        if board.count(Kind.CLOUD) >= trial and not board.leads(Kind.CLOUD):
            return plain
        return self._cloud(planned, self._share)

    def _fresh_tiles(self, planned: int, share: Share) -> Tiles | None:
        """Tiles from models that have seen most of the draws. None if violations are too rare."""
        if self.ledger.draws >= self._tiles_expire:
            tiles = survey.tiles_of(self.teach(), planned)
            common = tiles.mean > _COMMON * share.estimate and share.estimate > 0.02
            self._tiles = tiles if common else None
            self._tiles_expire = 3 * self.ledger.draws + _TRIAL if common else planned
        return self._tiles

    def _cloud(self, planned: int, share: Share) -> tuple[Kind, Cloud]:
        settled = self._fitter.settled
        # The descent gets most of the draws, unless plain ones would meet violations anyway.
        rare = self._board.estimate() * planned < 10
        hurried = rare and not settled and self._board.count(Kind.DESCENT) < planned / 3
        plain = _PLAIN_FOR_ESTIMATE if hurried or self._aim == "estimate" else _PLAIN_FOR_BOUND
        # That is a share of the evaluations. About half of the Gaussians' draws are feasible.
        odds = plain / (1 - plain) * max(share.estimate, 0.5) / share.estimate
        cloud = Cloud(self._fitter.gaussians(), odds / (1 + odds))
        return Kind.CLOUD if settled else Kind.DESCENT, cloud

    def _batch_size(self, planned: int) -> int:
        """Small enough to learn between batches, and growing so that a long run has few."""
        done = self.ledger.draws
        size = max(min(planned // 14, 128), done // 10)
        size = _WIDTH * max(round(size / _WIDTH), 1)
        if self._target is not None and not self._found:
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
            masks.append(self._domain.feasible(box.from_unit(blocks[-1].unit)))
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
