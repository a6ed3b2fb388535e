"""Campaigns on OpenModelica's FMUs, under our defaults, beside OpenModelica's own solver."""

import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
from common import folder, hardware, head, parser, row

import sbtg

SOURCE = Path(__file__).with_name("models.mo").resolve()
RECTIFIER = {"load": (20, 200), "peak": (300, 350)}, 0.04, "always y > 230"
MODELS = {
    "Spring": ({"k": (2, 9), "push": (-2, 2)}, 5, "always y > -1.8"),
    "Thermostat": ({"power": (10, 20), "outside": (0, 15)}, 30, "always y < 21.3"),
    "FineRectifier": RECTIFIER,
    "CoarseRectifier": RECTIFIER,
    "PlainRectifier": RECTIFIER,
}


def export(omc, name, place):
    """The FMU, and OpenModelica's own program for the model."""
    if not (place / name).exists():
        place.mkdir(parents=True, exist_ok=True)
        (place / "build.mos").write_text(
            'setCompiler("cc"); setCXXCompiler("c++");\n'  # a packaged omc may name its packager's
            f'loadFile("{SOURCE}", uses=false);\n'
            f'buildModelFMU({name}, version="2.0", fmuType="me_cs"); getErrorString();\n'
            f'buildModel({name}, outputFormat="csv", tolerance=1e-8); getErrorString();\n'
        )
        said = subprocess.check_output([omc, "build.mos"], cwd=place, text=True)
        if not ((place / f"{name}.fmu").exists() and (place / name).exists()):
            sys.exit(f"OpenModelica could not build {name}:\n{said}")
    return place / f"{name}.fmu"


def own_trace(name, place, values):
    settings = ",".join(f"{key}={value!r}" for key, value in values.items())
    command = [place.resolve() / name, f"-override={settings}", "-r=own.csv"]
    subprocess.run(command, cwd=place, check=True, capture_output=True)
    table = np.genfromtxt(place / "own.csv", delimiter=",", names=True, deletechars='"')
    return sbtg.Trace(table["time"], {"y": table["y"]})


def compare(name, place, system, formula, budget):
    """The verdict; and over the run's evaluations, how far we are from OpenModelica."""
    try:
        result = sbtg.falsify(system, formula, options=sbtg.Options(budget=budget))
    except sbtg.RunError:
        return "every simulation failed", None, None
    run, errors, unlike = result.best, [], 0
    for x, ours, violated in zip(run.x.tolist(), run.y, run.violated, strict=True):
        trace = own_trace(name, place, dict(zip(result.names, x, strict=True)))
        theirs = sbtg.STL(formula).robustness(trace)
        errors.append(abs(ours - theirs) / np.ptp(trace["y"]))
        unlike += violated != (theirs < 0)
    verdict = "a bound" if json.loads(result.export("json"))["confirmed"] else "no bound"
    if "has not converged" in str(result):
        verdict = "has not converged"
    return verdict, f"{100 * np.nanmax(errors):.2g}%", f"{unlike} of {budget}"


flags = parser(__doc__)
flags.add_argument("--omc", default=shutil.which("omc"), help="OpenModelica's compiler")
args = flags.parse_args()
if not args.omc:
    sys.exit("OpenModelica is absent: put omc on the PATH, or name it with --omc.")
warnings.simplefilter("ignore")
hardware()
head("model", "interface", "we say", "largest error, of the output's range", "verdicts that differ")
for name, (static, horizon, formula) in list(MODELS.items())[: 1 if args.quick else None]:
    place = folder(args, "openmodelica", name)
    fmu = export(args.omc, name, place)
    for interface in (None, "model-exchange"):
        system = sbtg.FMU(fmu, static=static, horizon=horizon, interface=interface)
        found = compare(name, place, system, formula, 40 if args.quick else 100)
        row(name, interface or "default", *found)

# OpenModelica's instances each leak a thread key, and print their asserts.
spring = sbtg.FMU(
    folder(args, "openmodelica", "Spring", "Spring.fmu"),
    static={"push": (-16, 0)},
    horizon=5,
    step=0.05,
)
many = sbtg.falsify(spring, "always y > -4", "uniform", sbtg.Options(budget=1100))
page = many.report(folder(args, "openmodelica", "report.html"))
causes = ["the spring has hit its stop" in failure.cause for failure in many.best.failures]
head("simulations", "failed", "with the assert's text", "report")
row(many.best.evaluations, len(causes), sum(causes), f"{page.stat().st_size // 1000} kB")
