"""A Scenic scenario as a system."""

from partx.base.errors import import_extra

import_extra("scenic", "scenic")

from sbtg.simulators.scenic.system import Scenario  # noqa: E402

__all__ = ["Scenario"]
