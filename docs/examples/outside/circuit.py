"""ngspice: can spikes on a supply get through an RC filter whose parts have tolerances?"""

from pathlib import Path

import sbtg

spikes = sbtg.Pulses(height=(0, 12), width=(1e-4, 5e-4), count=3, gap=2e-4)  # volts and seconds
requirement = sbtg.STL("always out < 5")

circuit = sbtg.Program(
    ["ngspice", "-b", "filter.cir"],
    folder=Path(__file__).with_name("rc"),
    templates=["filter.cir"],
    output="result.txt",
    static={"r": (950, 1050), "c": (0.8e-6, 1.2e-6)},
    signals={"supply": spikes},
    horizon=0.01,
)

if __name__ == "__main__":
    print(sbtg.falsify(circuit, requirement, options=sbtg.Options(budget=40)))
