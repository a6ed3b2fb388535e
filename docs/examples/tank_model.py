"""The source of an FMU, in place of an export from Simulink: pythonfmu build -f tank_model.py"""

import math

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real


class Tank(Fmi2Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.start = self.inflow = self.level = 0.0
        parameter = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
        self.register_variable(Real("start", **parameter))
        self.register_variable(Real("inflow", causality=Fmi2Causality.input))
        self.register_variable(Real("level", causality=Fmi2Causality.output))

    def exit_initialization_mode(self):
        self.level = self.start

    def do_step(self, time, step):
        self.level = 2 * self.inflow + (self.level - 2 * self.inflow) * math.exp(-step / 2)
        return True
