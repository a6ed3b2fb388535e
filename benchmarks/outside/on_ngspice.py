"""ngspice: a supply's filter of two stages, under spikes, and under a load that switches."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import sbtg
from outside.requirement import Requirement

if not shutil.which("ngspice"):
    raise ImportError("The program ngspice is not installed.")

# `sbtg.Program` would give ngspice ten times as many rows, and it stops at each.
TIMES = np.linspace(0, 0.01, 201)
NETLIST = """A supply of 12 V, with a filter of two stages
V1 in 0 PWL({volts})
I1 out 0 PWL({amperes})
R1 in a 0.4
L1 a middle {henry}
C1 middle 0 {farad} ic=12
L2 middle b 0.4m
D1 b out diode
R3 b out 3
C2 out 0 22u ic=12
R2 out 0 40
.model diode D(is=1e-6 rs=0.1)
.control
set num_threads=1
tran 50u 0.01 0 50u uic
linearize out
wrdata out.txt out
quit
.endc
.end
"""
PARTS = {"henry": (0.8e-3, 1.2e-3), "farad": (70e-6, 130e-6)}


def table(values):
    return " ".join(f"{time:g} {value:.9g}" for time, value in zip(TIMES, values, strict=True))


def filtered(parts, volts, amperes):
    netlist = NETLIST.format(volts=table(volts), amperes=table(amperes), **parts)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "filter.cir").write_text(netlist, encoding="utf-8")
        subprocess.run(["ngspice", "-b", "filter.cir"], cwd=folder, capture_output=True, check=True)
        return sbtg.Trace(TIMES, {"out": np.loadtxt(Path(folder, "out.txt"))[:, 1]})


SPIKES = sbtg.Pulses(height=(-3, 6), width=(1e-4, 8e-4), count=sbtg.Integer(1, 4), gap=2e-4)


@sbtg.system(static=PARTS, signals={"spikes": SPIKES}, horizon=0.01)
def spiked(inputs):
    within_steps = (TIMES[:, None] - np.linspace(0, TIMES[1], 20)).clip(0)
    spikes = inputs.signals["spikes"](within_steps).mean(axis=1)
    return filtered(inputs.static, 12 + spikes, 0 * TIMES)


LOAD = sbtg.Signal((0, 1), points=12, interpolation="constant")


@sbtg.system(static=PARTS, signals={"amperes": LOAD}, horizon=0.01)
def loaded(inputs):
    return filtered(inputs.static, 12 + 0 * TIMES, inputs.signals["amperes"](TIMES))


REQUIREMENTS = {
    "spikes": Requirement(spiked, "always out < limit", (10, 60), "events, static"),
    "brown-out": Requirement(
        loaded, "always[0,0.009] eventually[0,0.0003] out > limit", (-20, 12), "signals, static"
    ),
}
