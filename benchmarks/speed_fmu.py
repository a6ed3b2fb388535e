"""The CPU time of an FMU's simulation, beside that of FMPy with an instance that it reuses."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import fmpy
import numpy as np
from common import hardware, head, parser, row

import sbtg

INTERFACES = {"co-simulation": "CoSimulation", "model-exchange": "ModelExchange"}
REFERENCE = ("BouncingBall", "Dahlquist", "Feedthrough", "VanDerPol")

flags = parser(__doc__)
flags.add_argument("fmus", nargs="*", type=Path, help="more FMUs to time")
flags.add_argument("--reference", default=os.environ.get("REFERENCE_FMUS"), help="their folder")
flags.add_argument("--horizon", type=float, default=10)
flags.add_argument("--steps", type=int, default=500)
args = flags.parse_args()
warnings.filterwarnings("ignore", ".*departs from the FMI standard")


def build_tank(folder):
    source = Path(__file__).parents[1] / "docs" / "examples" / "tank_model.py"
    command = [sys.executable, "-m", "pythonfmu", "build", "-f", source, "-d", folder]
    subprocess.run(command, check=True, capture_output=True)
    return Path(folder, "Tank.fmu")


def least_times(functions):
    """They take turns, so that drift hits all alike."""
    best = [float("inf")] * len(functions)
    for _ in range(2 if args.quick else 30):
        for index, function in enumerate(functions):
            began = time.process_time()
            function()
            best[index] = min(best[index], time.process_time() - began)
    return best


def measure(path, description, interface, folder):
    """The first real input, if there is one, follows a smooth signal."""
    variables = description.modelVariables
    inputs = [v.name for v in variables if v.causality == "input" and v.type in ("Real", "Float64")]
    states = [unknown.variable.derivative.name for unknown in description.derivatives]
    outputs = [v.name for v in variables if v.causality == "output"]
    outputs = None if outputs else states
    step = args.horizon / args.steps
    signals = {name: sbtg.Signal((0, 1), points=4) for name in inputs[:1]}
    system = sbtg.FMU(
        path, signals=signals, outputs=outputs, horizon=args.horizon, step=step, interface=interface
    )
    points = {"times": np.linspace(0, args.horizon, 4), "values": [0, 1, 0.2, 0.6]}
    given = system.inputs(dict.fromkeys(signals, points))
    table = given.table(args.horizon)
    rows = np.rec.fromarrays([table.times, *table.outputs.values()], names=["time", *signals])
    instance = fmpy.instantiate_fmu(folder, description, INTERFACES[interface])

    def by_fmpy():
        fmpy.simulate_fmu(
            folder,
            model_description=description,
            fmu_instance=instance,
            validate=False,
            start_time=0,
            stop_time=args.horizon,
            output_interval=step,
            input=rows if signals else None,
            output=outputs,
        )
        instance.reset()

    with contextlib.redirect_stdout(io.StringIO()):
        times = least_times([lambda: system.simulate(given), by_fmpy])
    instance.freeInstance()
    return times


hardware()
head("FMU", "FMI", "interface", "sbtg", "FMPy, reused", "ratio")
with tempfile.TemporaryDirectory() as scratch:
    paths = [build_tank(scratch), *args.fmus]
    if args.reference:
        paths += [Path(args.reference, v, f"{n}.fmu") for n in REFERENCE for v in ("2.0", "3.0")]
    else:
        print(
            "The Reference FMUs are skipped: name their folder with --reference.", file=sys.stderr
        )
    for number, path in enumerate(paths):
        description = fmpy.read_model_description(path, validate=False)
        folder = str(fmpy.extract(path, Path(scratch, str(number))))
        offered = description.coSimulation, description.modelExchange
        for interface, capabilities in zip(INTERFACES, offered, strict=True):
            if capabilities is not None:
                ours, theirs = measure(path, description, interface, folder)
                times = f"{ours * 1e3:.2f} ms", f"{theirs * 1e3:.2f} ms"
                row(path.stem, description.fmiVersion, interface, *times, f"{ours / theirs:.2f}")
