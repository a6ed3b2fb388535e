"""What the framework tells Part-X's hunt: the kinds of input, the formula and the traces."""

from partx.algorithm.scouting.hunt import Insight
from partx.algorithm.scouting.scout import Scout
from partx.base.arrays import Floats
from partx.base.domain import Domain
from sbtg.evaluation.objective import Objective, guide_of, space_of
from sbtg.optimizers.scouts.drive import terrain_of
from sbtg.optimizers.scouts.dynamics import Dynamics
from sbtg.optimizers.scouts.evidence import Evidence
from sbtg.optimizers.scouts.mapping import Mapping
from sbtg.optimizers.scouts.response import Response
from sbtg.traces.trace import Trace

# With no signals and one way to violate, later traces teach too little to be worth their room.
_MOST_STATIC_TRACES = 300


class TraceInsight(Insight):
    """Reads the traces in the objective's history, whichever search asked for them."""

    def __init__(self, objective: Objective, domain: Domain) -> None:
        space = space_of(objective)
        super().__init__(terrain_of(space, domain))
        self._objective = objective
        self._evidence = Evidence(space, self.terrain, guide_of(objective))
        self.seeks_least = self._evidence.guide.seeks_least
        self._traces: dict[bytes, Trace | None] = {}
        self._seen = 0

    @property
    def wants_traces(self) -> bool:
        if self._evidence.useless:
            return False
        guide = self._evidence.guide
        plain = guide.exact and guide.ways == 1 and not self.terrain.series
        return not plain or len(self._objective.history) < _MOST_STATIC_TRACES

    def scouts(self) -> list[Scout]:
        return [kind(self._evidence) for kind in (Dynamics, Response, Mapping)]

    def ways(self, x: Floats, y: Floats) -> list[Floats]:
        history = self._objective.history
        self._traces |= {each.x.tobytes(): each.trace for each in history[self._seen :]}
        self._seen = len(history)
        for point in x[len(self._evidence.traces) :]:
            self._evidence.add(self._traces.get(point.tobytes()))
        return self._evidence.ways(y)
