"""The memory and time of 100 evaluations on very large inputs, each in a process of its own."""

import multiprocessing
import resource
import time

import numpy as np
from common import hardware, head, parser, row

import sbtg

TIMES = np.linspace(0, 10, 201)


def signal(size):
    return {"signals": {"u": sbtg.Signal((0, 1), points=size)}}


def rate_limited(size):
    return {"signals": {"u": sbtg.Signal((0, 1), points=size, rate=5)}}


def pulses(size):
    widths = (0.5 / size, 2 / size)
    return {"signals": {"u": sbtg.Pulses(height=(0, 1), width=widths, count=size, gap=1 / size)}}


def events(size):
    return {"static": {"e": sbtg.Events(count=sbtg.Integer(1, size), gap=1 / size, kick=(0, 1))}}


def simulate(inputs):
    """A first-order lag, which stays below the limit, so that the search never ends early."""
    if "u" in inputs.signals:
        drive = inputs.signals["u"](TIMES)
    else:
        times, kicks = np.array([(each["time"], each["kick"]) for each in inputs.static["e"]]).T
        drive = np.tanh(np.histogram(times, len(TIMES), (0, 10), weights=kicks)[0])
    return sbtg.Trace(TIMES, {"y": np.convolve(drive, 0.05 * np.exp(-TIMES))[: len(TIMES)]})


def measure(kind, size, optimizer):
    """The axes, the peak of resident memory in MB, and the seconds; or why it is refused."""
    began = time.perf_counter()
    try:
        system = sbtg.system(horizon=10, **kind(size))(simulate)
        result = sbtg.falsify(system, "always y < 2", optimizer, sbtg.Options(budget=100))
    except sbtg.InputError:
        return None, "refused", f"{time.perf_counter() - began:.1f}"
    assert result.best.evaluations == 100 and not result.best.failed
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{len(result.names):,}", f"{peak:,.0f}", f"{time.perf_counter() - began:.1f}"


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--optimizer", default="partx")
    args = flags.parse_args()
    hardware()
    head("input", "size", "axes", "MB", "seconds")
    for kind, size in ((signal, 5000), (rate_limited, 5000), (events, 200), (pulses, 200)):
        for each in [size // 100] if args.quick else [size // 10, size, 10 * size]:
            with multiprocessing.get_context("spawn").Pool(1) as process:
                found = process.apply(measure, (kind, each, args.optimizer))
            row(kind.__name__.replace("_", " "), f"{each:,}", *found)
