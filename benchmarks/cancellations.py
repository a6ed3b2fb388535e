"""Cancel SLURM jobs with four workers at random moments, and count the inputs that are blamed."""

import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import hardware, head, parser, row

import sbtg

FUNCTION = """
import time
import sbtg

@sbtg.system(static={"a": (0, 1), "b": (0, 1)})
def plant(inputs):
    time.sleep(0.1)
    return sbtg.Trace([0], {"margin": [inputs.static["a"] - 0.1]})
"""
# A wrapper that turns the scheduler's signal into an ordinary failure.
PROGRAM = """
import sbtg

script = "trap 'exit 1' TERM; sleep 0.1 & wait $! || exit 1; echo time,margin; echo 0,1"
plant = sbtg.Program(["sh", "-c", script], static={"a": (0, 1), "b": (0, 1)})
"""


def output(*command, **options):
    return subprocess.check_output(command, text=True, **options).strip()


def evaluations(out):
    return sbtg.load(out).best.evaluations if (out / "record.sqlite").exists() else 0


def cancelled_job(place, pause):
    """It starts the campaign, or resumes it. Gives what the record then holds."""
    out = place / "out"
    start = "run", "model.py:plant", "--spec", "margin > 0", "--optimizer", "uniform"
    arguments = ("resume", "out") if out.exists() else (*start, "--budget", "99999", "--out", "out")
    command = shlex.join([sys.executable, "-m", "sbtg", *arguments, "--workers", "4"])
    before = evaluations(out)
    job = output("sbatch", "--parsable", "--wrap", command, cwd=place)
    while evaluations(out) < before + 30:
        if not output("squeue", "--noheader", "--jobs", job):
            sys.exit((place / f"slurm-{job}.out").read_text())
        time.sleep(0.2)
    time.sleep(pause)
    output("scancel", job)
    while output("squeue", "--noheader", "--jobs", job):
        time.sleep(0.2)
    return sbtg.load(out).best


flags = parser(__doc__)
flags.add_argument("--jobs", type=int, default=20)
args = flags.parse_args()
if not shutil.which("sbatch"):
    sys.exit("SLURM is absent: this needs sbatch, squeue and scancel.")
jobs, rng = 2 if args.quick else args.jobs, np.random.default_rng(0)
hardware()
head("simulator", "cancelled jobs", "evaluations", "jobs after which an input stood blamed")
for name, model in {"a function": FUNCTION, "a program": PROGRAM}.items():
    args.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=args.out.resolve()) as place:
        Path(place, "model.py").write_text(model)
        runs = [cancelled_job(Path(place), rng.uniform(0, 2)) for _ in range(jobs)]
    row(name, jobs, runs[-1].evaluations, sum(run.failed > 0 for run in runs))
