"""A Functional Mock-up Unit, as Simulink and Modelica tools export them, as a system.

`system` has the public class. It reads the file (`description`, `variables`) and checks the user's
inputs against it (`declaration`). A simulation takes an `instance` from the `pool`, and is run as
an `experiment` by `cosimulation` or by `exchange`.

FMPy reads and unpacks the file, and supplies the solver. The loops are our own, because FMPy's
can lose a violation: they drop what cannot be set, the sample at which a model ends itself, and
errors within the solver, and they give the solver stale inputs.
"""

from sbtg.simulators.fmu.system import FMU

__all__ = ["FMU"]
