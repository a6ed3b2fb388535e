"""A requirement whose limit is still to be set."""

from typing import NamedTuple

import sbtg


class Requirement(NamedTuple):
    """`formula` has the parameter `limit`, which lies within `span`. `kind` names the inputs."""

    system: sbtg.System
    formula: str
    span: tuple[float, float]
    kind: str

    def with_limit(self, limit):
        return sbtg.STL(self.formula, parameters={"limit": limit})
