"""SciPy's distributions as plain data, from which they are built again with no user's code.

One of SciPy's own is kept as its name and arguments. Any other is kept as a table: of its values
and their probabilities if it is discrete, and else of its cumulative probability. Simulations use
what is kept, so that a record always gives the values that were simulated.
"""

import ast
import math
import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from partx.base.errors import InputError, unknown
from sbtg.inputs.axes import Axis
from sbtg.inputs.distribution_axes import (
    HistogramAxis,
    WeightedNumbersAxis,
    axis_of_frozen,
    tabulate,
)

_TABLES = {"histogram": ("edges", "cumulative"), "table": ("values", "weights")}
_TITLES = {"norm": "Normal", "weibull_min": "Weibull", "loguniform": "Log-uniform"}


class Distribution:
    """A searched parameter that is not uniform. `data` is how a file or a record holds it."""

    def __init__(self, data: Mapping[str, Any], name: str) -> None:
        arguments = dict(data)
        family = arguments.pop("distribution")
        try:
            if isinstance(family, str) and is_call(family) and not arguments:
                family, arguments = _parse_call(family)
            self.data, self.axis = _build(str(family), arguments)
        except InputError as error:
            raise InputError(f"The distribution of {name}: {error}") from None

    def __repr__(self) -> str:
        return self.axis.describe()


def is_scipy(declared: Any) -> bool:
    """Whether it is one of SciPy's distributions, without importing the slow `scipy.stats`."""
    stats = sys.modules.get("scipy.stats")
    if stats is None:
        return False
    classic = isinstance(
        getattr(declared, "dist", declared), stats.rv_continuous | stats.rv_discrete
    )
    return classic or (hasattr(declared, "iccdf") and not isinstance(declared, type))


def is_call(text: str) -> bool:
    """Whether it is like "norm(0, 1)"."""
    return bool(re.fullmatch(r"\s*[A-Za-z_][\w.]*\(.*\)\s*", text))


def from_scipy(declared: Any, name: str) -> Distribution:
    try:
        data = _newer_to_dict(declared) if hasattr(declared, "icdf") else _classic_to_dict(declared)
    except InputError as error:
        raise InputError(f"The distribution of {name}: {error}") from None
    return Distribution(data, name)


def _classic_to_dict(declared: Any) -> dict[str, Any]:
    from scipy import stats

    family: Any = getattr(declared, "dist", declared)
    if family is declared:
        if family.numargs:
            raise InputError(f"it needs its arguments, as in {family.name}({family.shapes}).")
        declared = family()
    stock: Any = getattr(stats, str(family.name), None)
    usual = getattr(family, "parameterization", "S1") == "S1"  # levy_stable has another
    if type(stock) is type(family) and (stock.a, stock.b) == (family.a, family.b) and usual:
        given = _by_name(family, declared.args, declared.kwds)
        return {"distribution": family.name} | given
    if hasattr(family, "xk"):  # made by rv_discrete(values=...)
        shift = _by_name(family, declared.args, declared.kwds).get("loc", 0)
        values = (family.xk + shift).tolist()
        return {"distribution": "table", "values": values, "weights": family.pk.tolist()}
    if type(family) is stats.rv_histogram and "_hbins" in vars(family):
        # SciPy has no public name for the edges. Without them, they would be found by halving.
        given = _defaults(family) | _by_name(family, declared.args, declared.kwds)
        edges = given["loc"] + given["scale"] * vars(family)["_hbins"]
        cumulative = [0.0, *declared.cdf(edges[1:-1]).clip(0, 1).tolist(), 1.0]
        return {"distribution": "histogram", "edges": edges.tolist(), "cumulative": cumulative}
    if isinstance(family, stats.rv_discrete):
        return tabulate(type(family).__name__, declared.ppf, declared.isf, pmf=declared.pmf)
    return tabulate(type(family).__name__, declared.ppf, declared.isf, cdf=declared.cdf)


def _newer_to_dict(declared: Any) -> dict[str, Any]:
    from scipy import stats

    kind = type(declared)
    if issubclass(kind, stats.Normal) and kind.__module__.startswith("scipy."):
        return {"distribution": "norm", "loc": declared.mu, "scale": declared.sigma}
    if kind is stats.Uniform:
        return {"distribution": "uniform", "loc": declared.a, "scale": declared.b - declared.a}
    if kind is getattr(stats, "Binomial", None):
        return {"distribution": "binom", "n": declared.n, "p": declared.p}
    title = " ".join(str(declared).split())
    if any(base.__name__ == "DiscreteDistribution" for base in kind.__mro__):
        return tabulate(title, declared.icdf, declared.iccdf, pmf=declared.pmf)
    return tabulate(title, declared.icdf, declared.iccdf, cdf=declared.cdf)


def _parse_call(text: str) -> tuple[str, dict[str, Any]]:
    """It is only parsed, never run."""
    try:
        call = ast.parse(text.strip(), mode="eval").body
        if not isinstance(call, ast.Call):
            raise ValueError
        positional = [ast.literal_eval(argument) for argument in call.args]
        keywords = {str(k.arg): ast.literal_eval(k.value) for k in call.keywords}
    except (SyntaxError, ValueError, TypeError, RecursionError):
        raise InputError(f"write it with numbers only, as in norm(0, 1.5), not {text!r}.") from None
    name = ast.unparse(call.func).rpartition(".")[2]
    return name, _by_name(_family(name), positional, keywords)


def _family(name: str) -> Any:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    known = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name not in known:
        raise InputError(unknown("SciPy distribution", name, known))
    return known[name]


def _shapes(family: Any) -> list[str]:
    return re.findall(r"\w+", family.shapes or "")


def _defaults(family: Any) -> dict[str, int]:
    return {"loc": 0} if hasattr(family, "pmf") else {"loc": 0, "scale": 1}


def _by_name(family: Any, positional: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    names = [*_shapes(family), *_defaults(family)]
    if len(positional) > len(names) or keywords.keys() & set(names[: len(positional)]):
        raise InputError(f"{family.name} takes {', '.join(names)}, once each.")
    return dict(zip(names, positional, strict=False)) | dict(keywords)


def _build(name: str, given: dict[str, Any]) -> tuple[dict[str, Any], Axis]:
    if name in _TABLES:
        return _build_table(name, given)
    family = _family(name)
    shapes, defaults = _shapes(family), _defaults(family)
    check_keys(name, given, shapes, list(defaults))
    arguments = {key: _argument((defaults | given)[key], key, name) for key in [*shapes, *defaults]}
    shown = [_shown(arguments[key]) for key in shapes]
    telling = [key for key in defaults if arguments[key] != defaults[key] or not shapes]
    shown += [f"{key}={_shown(arguments[key])}" for key in telling]
    title = f"{_TITLES.get(name, name)}({', '.join(shown)})"
    frozen = family(**{k: float(v) if isinstance(v, str) else v for k, v in arguments.items()})
    if np.isnan(frozen.support()).any():
        raise InputError(f"{title} has arguments that scipy.stats.{name} does not allow.")
    return {"distribution": name} | arguments, axis_of_frozen(frozen, title)


def _build_table(kind: str, given: dict[str, Any]) -> tuple[dict[str, Any], Axis]:
    check_keys(kind, given, list(_TABLES[kind]), ["name"])
    try:
        values, shares = np.array([given[key] for key in _TABLES[kind]], dtype=float)
        sound = values.ndim == 1 and np.isfinite([values, shares]).all() and min(shares) >= 0
    except (TypeError, ValueError):
        sound = False
    if not sound or not shares.any() or (np.diff(values) <= 0).any():
        first, second = _TABLES[kind]
        raise InputError(f"a {kind} needs rising {first}, and a probability in {second} for each.")
    title = str(given.get("name", f"a {kind}"))
    if kind == "table":
        return {"distribution": kind} | given, WeightedNumbersAxis(values, shares, title)
    if shares[0] != 0 or shares[-1] != 1 or (np.diff(shares) < 0).any():
        raise InputError("a histogram's cumulative probability must rise from 0 to 1.")
    return {"distribution": kind} | given, HistogramAxis(values, shares, title)


def check_keys(name: str, given: dict[str, Any], needed: list[str], optional: list[str]) -> None:
    for key in given:
        if key not in needed + optional:
            raise InputError(unknown(f"argument of {name}", key, needed + optional))
    for key in needed:
        if key not in given:
            raise InputError(f"{name} needs its argument {key!r}.")


def _argument(given: Any, key: str, family: str) -> Any:
    """As JSON can hold it: an infinite bound, as of a truncated normal, is a text."""
    if family == "poisson_binom" and key == "p" and np.ndim(given) == 1:
        return [_argument(each, "each p", family) for each in given]
    try:
        number = float(given) if np.ndim(given) == 0 else math.nan
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f"the argument {key} of {family} must be one number, not {given!r}.")
    if math.isinf(number):
        return repr(number)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _shown(argument: Any) -> str:
    return f"{argument:.6g}" if isinstance(argument, float) else str(argument)
