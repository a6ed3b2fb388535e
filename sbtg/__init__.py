"""Search-based testing of cyber-physical systems.

@sbtg.system(static={"level": (0, 1)}, signals={"inflow": sbtg.Signal((0, 2))}, horizon=10)
def tank(inputs):
    ...
    return sbtg.Trace(times, {"level": levels})

print(sbtg.falsify(tank, "always level < 2", options=sbtg.Options(budget=1000)))
"""

from typing import TYPE_CHECKING

from partx.base.lazy import lazy_names

# Names load when they are first used, so that `sbtg --help` need not wait for NumPy.
_MODULES = {
    "partx.base.errors": ["InputError"],
    "sbtg.campaigns.ask_tell": ["AskTell"],
    "sbtg.campaigns.enveloping": ["envelope"],
    "sbtg.campaigns.lifecycle": ["falsify", "load", "resume"],
    "sbtg.campaigns.mining": ["mine"],
    "sbtg.campaigns.replaying": ["replay"],
    "sbtg.campaigns.shrinking": ["shrink"],
    "sbtg.evaluation.objective": ["Objective"],
    "sbtg.findings.history": ["Run"],
    "sbtg.inputs.constraints": ["Linear"],
    "sbtg.inputs.events": ["Events", "Pulses"],
    "sbtg.inputs.inputs": ["Inputs"],
    "sbtg.inputs.observed": ["Observed"],
    "sbtg.inputs.parameters": ["Choice", "Integer"],
    "sbtg.inputs.signals": ["Signal"],
    "sbtg.loading.optimizers": ["load_optimizer"],
    "sbtg.loading.problems": ["load_problem"],
    "sbtg.optimizers.annealing": ["DualAnnealing"],
    "sbtg.optimizers.base": ["Optimizer"],
    "sbtg.optimizers.bayesian": ["BayesianOptimization"],
    "sbtg.optimizers.cmaes": ["CMAES"],
    "sbtg.optimizers.part_x": ["PartX"],
    "sbtg.optimizers.uniform": ["UniformRandom"],
    "sbtg.options": ["Options"],
    "sbtg.problem": ["Problem"],
    "sbtg.reports.comparison": ["compare"],
    "sbtg.requirements.specification": ["Specification"],
    "sbtg.result": ["Result"],
    "sbtg.simulators.base": ["System"],
    "sbtg.simulators.fmu": ["FMU"],
    "sbtg.simulators.function": ["system"],
    "sbtg.simulators.ode": ["ODE"],
    "sbtg.simulators.program": ["Program"],
    "sbtg.stl": ["STL"],
    "sbtg.support.errors": ["RunError", "SimulationError"],
    "sbtg.traces.trace": ["Trace"],
}

if TYPE_CHECKING:
    from partx.base.errors import InputError as InputError
    from sbtg.campaigns.ask_tell import AskTell as AskTell
    from sbtg.campaigns.enveloping import envelope as envelope
    from sbtg.campaigns.lifecycle import falsify as falsify
    from sbtg.campaigns.lifecycle import load as load
    from sbtg.campaigns.lifecycle import resume as resume
    from sbtg.campaigns.mining import mine as mine
    from sbtg.campaigns.replaying import replay as replay
    from sbtg.campaigns.shrinking import shrink as shrink
    from sbtg.evaluation.objective import Objective as Objective
    from sbtg.findings.history import Run as Run
    from sbtg.inputs.constraints import Linear as Linear
    from sbtg.inputs.events import Events as Events
    from sbtg.inputs.events import Pulses as Pulses
    from sbtg.inputs.inputs import Inputs as Inputs
    from sbtg.inputs.observed import Observed as Observed
    from sbtg.inputs.parameters import Choice as Choice
    from sbtg.inputs.parameters import Integer as Integer
    from sbtg.inputs.signals import Signal as Signal
    from sbtg.loading.optimizers import load_optimizer as load_optimizer
    from sbtg.loading.problems import load_problem as load_problem
    from sbtg.optimizers.annealing import DualAnnealing as DualAnnealing
    from sbtg.optimizers.base import Optimizer as Optimizer
    from sbtg.optimizers.bayesian import BayesianOptimization as BayesianOptimization
    from sbtg.optimizers.cmaes import CMAES as CMAES
    from sbtg.optimizers.part_x import PartX as PartX
    from sbtg.optimizers.uniform import UniformRandom as UniformRandom
    from sbtg.options import Options as Options
    from sbtg.problem import Problem as Problem
    from sbtg.reports.comparison import compare as compare
    from sbtg.requirements.specification import Specification as Specification
    from sbtg.result import Result as Result
    from sbtg.simulators.base import System as System
    from sbtg.simulators.fmu import FMU as FMU
    from sbtg.simulators.function import system as system
    from sbtg.simulators.ode import ODE as ODE
    from sbtg.simulators.program import Program as Program
    from sbtg.stl import STL as STL
    from sbtg.support.errors import RunError as RunError
    from sbtg.support.errors import SimulationError as SimulationError
    from sbtg.traces.trace import Trace as Trace
else:
    __all__, __getattr__, __dir__ = lazy_names(__name__, _MODULES, ("plots", "testing"))
