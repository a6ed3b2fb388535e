"""Search-based testing of cyber-physical systems.

@sbtg.system(static={"level": (0, 1)}, signals={"inflow": sbtg.Signal((0, 2))}, horizon=10)
def tank(inputs):
    ...
    return sbtg.Trace(times, {"level": levels})

print(sbtg.falsify(tank, STL("always level < 2"), sbtg.PartX(), sbtg.Options(budget=1000)))
"""

import importlib
from typing import TYPE_CHECKING, Any

# Names load when they are first used, so that `sbtg --help` need not wait for NumPy and Numba.
_MODULES = {
    "partx.errors": ["InputError"],
    "sbtg.campaign": ["falsify", "load", "resume"],
    "sbtg.comparison": ["compare"],
    "sbtg.constraints": ["Linear"],
    "sbtg.errors": ["RunError", "SimulationError"],
    "sbtg.inputs": ["Inputs"],
    "sbtg.loading.optimizers": ["load_optimizer"],
    "sbtg.loading.problems": ["load_problem"],
    "sbtg.objective": ["Objective"],
    "sbtg.optimizers.annealing": ["DualAnnealing"],
    "sbtg.optimizers.base": ["Optimizer"],
    "sbtg.optimizers.bayesian": ["BayesianOptimization"],
    "sbtg.optimizers.cmaes": ["CMAES"],
    "sbtg.optimizers.part_x": ["PartX"],
    "sbtg.optimizers.uniform": ["UniformRandom"],
    "sbtg.options": ["Options"],
    "sbtg.parameters": ["Choice", "Integer"],
    "sbtg.problem": ["Problem"],
    "sbtg.replaying": ["replay"],
    "sbtg.result": ["Result"],
    "sbtg.run": ["Run"],
    "sbtg.signals": ["Signal"],
    "sbtg.simulators.base": ["System"],
    "sbtg.simulators.fmu": ["FMU"],
    "sbtg.simulators.function": ["system"],
    "sbtg.simulators.ode": ["ODE"],
    "sbtg.simulators.program": ["Program"],
    "sbtg.specification": ["Specification"],
    "sbtg.trace": ["Trace"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if TYPE_CHECKING:
    from partx.errors import InputError as InputError
    from sbtg.campaign import falsify as falsify
    from sbtg.campaign import load as load
    from sbtg.campaign import resume as resume
    from sbtg.comparison import compare as compare
    from sbtg.constraints import Linear as Linear
    from sbtg.errors import RunError as RunError
    from sbtg.errors import SimulationError as SimulationError
    from sbtg.inputs import Inputs as Inputs
    from sbtg.loading.optimizers import load_optimizer as load_optimizer
    from sbtg.loading.problems import load_problem as load_problem
    from sbtg.objective import Objective as Objective
    from sbtg.optimizers.annealing import DualAnnealing as DualAnnealing
    from sbtg.optimizers.base import Optimizer as Optimizer
    from sbtg.optimizers.bayesian import BayesianOptimization as BayesianOptimization
    from sbtg.optimizers.cmaes import CMAES as CMAES
    from sbtg.optimizers.part_x import PartX as PartX
    from sbtg.optimizers.uniform import UniformRandom as UniformRandom
    from sbtg.options import Options as Options
    from sbtg.parameters import Choice as Choice
    from sbtg.parameters import Integer as Integer
    from sbtg.problem import Problem as Problem
    from sbtg.replaying import replay as replay
    from sbtg.result import Result as Result
    from sbtg.run import Run as Run
    from sbtg.signals import Signal as Signal
    from sbtg.simulators.base import System as System
    from sbtg.simulators.fmu import FMU as FMU
    from sbtg.simulators.function import system as system
    from sbtg.simulators.ode import ODE as ODE
    from sbtg.simulators.program import Program as Program
    from sbtg.specification import Specification as Specification
    from sbtg.trace import Trace as Trace
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name in ("plots", "testing"):
            return importlib.import_module(f"sbtg.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'sbtg' has no attribute {name!r}")
        globals()[name] = found = getattr(importlib.import_module(_HOMES[name]), name)
        return found

    def __dir__() -> list[str]:
        return __all__
