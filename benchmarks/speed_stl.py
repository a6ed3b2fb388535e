"""The native monitor beside its peers, each called directly with its formula already parsed."""

import importlib

import numpy as np
from common import best_times, hardware, head, parser, row

import sbtg
from specifications import STL


def native(case, t, x, y):
    half, tenth = len(t) // 2, len(t) // 10
    monitor = STL(
        {
            "always": f"always[0,{len(t) - 1}] x > 0",
            "nested": f"always[0,{half}] (x > 0 implies eventually[0,{tenth}] y > 0)",
            "until": f"x > 0 until[0,{tenth}] y > 0",
            # At the first sample alone, `until` need not be computed at the others.
            "until everywhere": f"always[0,{half}] (x > 0 until[0,{tenth}] y > 0)",
        }[case]
    )
    trace = sbtg.Trace(t, {"x": x, "y": y})
    return lambda: monitor.robustness(trace)


def rtamt(library, case, t, x, y):
    monitor = library.StlDiscreteTimeSpecification()
    monitor.declare_var("x", "float")
    monitor.spec = f"always[0,{len(t) - 1}](x>0)"
    monitor.parse()
    times, values = t.tolist(), x.tolist()
    return lambda: monitor.evaluate({"time": times[:], "x": values[:]})


def stlrom(library, case, t, x, y):
    formula = {
        "nested": f"alw_[0,{len(t) // 2}] ((x[t]>0) => (ev_[0,{len(t) // 10}] (y[t]>0)))",
        "until": f"(x[t]>0) until_[0,{len(t) // 10}] (y[t]>0)",
    }[case]
    driver = library.STLDriver()
    driver.parse_string(f"signal x, y\nphi := {formula}")
    for sample in np.column_stack([t, x, y]).tolist():
        driver.add_sample(sample)
    return lambda: driver.get_monitor("phi").eval_rob()


def argus(library, case, t, x, y):
    formula = library.parse_expr(
        {
            "nested": f"G[0,{len(t) // 2}]((x > 0.0) -> F[0,{len(t) // 10}](y > 0.0))",
            "until": f"(x > 0.0) U[0,{len(t) // 10}] (y > 0.0)",
        }[case]
    )
    signals = {
        name: library.FloatSignal.from_samples(list(zip(t.tolist(), v.tolist(), strict=True)))
        for name, v in (("x", x), ("y", y))
    }
    trace = library.Trace(signals)
    return lambda: library.eval_robust_semantics(formula, trace)


def samples(count):
    return np.arange(float(count)), *np.random.default_rng(0).normal(size=(2, count))


args = parser(__doc__).parse_args()
timing, long = ((1, 0.01), 1000) if args.quick else ((7, 0.2), 100_000)
native("always", *samples(10))()
hardware()
head("formula", "samples", "peer", "peer's time", "native", "ratio")
for case, count, peers in (
    ("always", 451, [rtamt]),
    ("nested", long, [stlrom, argus]),
    ("until", long, [stlrom, argus]),
):
    for peer in peers:
        try:
            library = importlib.import_module(peer.__name__)
        except ImportError:
            row(case, count, f"{peer.__name__} is absent", None, None, None)
            continue
        monitors = [peer(library, case, *samples(count)), native(case, *samples(count))]
        theirs, ours = best_times(monitors, *timing)
        times = (f"{seconds * 1e3:.3g} ms" for seconds in (theirs, ours))
        row(case, f"{count:,}", peer.__name__, *times, f"{theirs / ours:.0f}")

# One short trace, read again and again, stays in the processor's cache; ten in turn do not.
head(
    "formula", f"{10 * long:,} samples", f"times {long:,}, ten traces in turn", "times one, cached"
)
for case in ("always", "nested", "until", "until everywhere"):
    *shorts, whole = (native(case, *samples(count)) for count in [*[long] * 10, 10 * long])
    calls = [whole, lambda shorts=shorts: [short() for short in shorts], shorts[0]]
    tenfold, ten, cached = best_times(calls, *timing)
    row(case, f"{tenfold * 1e3:.3g} ms", f"{10 * tenfold / ten:.1f}", f"{tenfold / cached:.1f}")
