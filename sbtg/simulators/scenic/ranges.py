"""The ranges of a compiled scenario: where they are, their names, and their distributions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scenic.core import distributions, external_params
from scenic.core.lazy_eval import dependencies, needsSampling
from scenic.core.object_types import Constructible
from scenic.core.vectors import Vector
from scipy import stats

from partx.base.errors import InputError
from sbtg.inputs.parameters import Choice, Integer

# Every car of the driving domain has a random colour, which would take four axes of the search.
_NEVER_SEARCHED = {"color"}


class Slot(distributions.Samplable):  # type: ignore[misc]
    """Stands in for a range, and gives the `value` that was chosen for it."""

    def __init__(self, declared: Any) -> None:
        super().__init__(())
        self.declared = declared
        self.value: Any = None

    def sampleGiven(self, value: Any) -> Any:
        return self.value


def take_over_ranges(scenario: Any) -> dict[str, Slot]:
    """Put a slot in the place of each range whose arguments are constants."""
    named = list(_named_values(scenario))
    slots: dict[str, Slot] = {}
    seen: set[int] = set()

    def take(name: str, value: Any) -> None:
        if id(value) not in seen and (declared := _declaration(value)) is not None:
            seen.add(id(value))
            taken, count = name, 1
            while taken in slots:
                count += 1
                taken = f"{name}{count}"
            slots[taken] = Slot(declared)
            value.conditionTo(slots[taken])

    for name, value in named:
        take(name, value)
    # One within an expression is not the value that has the name, so its own name says so.
    with_names = {id(value) for _, value in named}

    def has_names(value: Any) -> bool:
        return id(value) in with_names or isinstance(value, Constructible)

    for name, value in named:
        within = () if isinstance(value, Constructible) else dependencies(value)
        for part in _parts(within, ends=has_names):
            take(f"{name}.range", part)
    for value in _parts(scenario.dependencies):
        if isinstance(value, external_params.ExternalParameter):
            if _declaration(value) is None:
                raise InputError(
                    f"The distribution of a {type(value).__name__} is unknown. "
                    "Write it as a Range, or as another of Scenic's distributions."
                )
            take("range", value)
    # Scenic takes some of these from a set, so each process would draw in an order of its own.
    scenario.dependencies = (*(value for _, value in named), *scenario.dependencies)
    return slots


def _named_values(scenario: Any) -> Iterator[tuple[str, Any]]:
    """The random values of a scene under each of their names, the best names first."""
    sampled = {id(value) for value in _parts(scenario.dependencies)}
    variables = [(n, v) for n, v in _variables(scenario) if id(v) in sampled and n[0] != "_"]
    objects = {id(each): (f"object{k}", each) for k, each in enumerate(scenario.objects)}
    objects |= {id(v): (n, v) for n, v in reversed(variables) if isinstance(v, Constructible)}
    if scenario.egoObject is not None:
        objects[id(scenario.egoObject)] = "ego", scenario.egoObject
    properties = [
        (f"{name}.{key}", getattr(each, key))
        for name, each in objects.values()
        for key in sorted(each.properties, key=lambda key: (key != "position", key))
        if key not in _NEVER_SEARCHED
    ]
    for name, value in [*scenario.params.items(), *variables, *properties]:
        if isinstance(value, Vector):
            coordinates = zip("xyz", value, strict=True)
            yield from ((f"{name}.{k}", v) for k, v in coordinates if _declaration(v) is not None)
        if needsSampling(value):
            yield name, value


def _variables(scenario: Any) -> Iterator[tuple[str, Any]]:
    """Those of a modular scenario's setup, of the file, and of the modules with behaviours."""
    yield from sorted(vars(scenario.dynamicScenario).items())
    # Scenic keeps a file's variables only with the statements that may read them.
    for record in records_of(scenario):
        yield from record.proposition.atomics()[0].closure.__globals__.items()
    for namespace in scenario.behaviorNamespaces.values():
        yield from namespace.items()


def records_of(scenario: Any) -> list[Any]:
    return [*scenario.recordedExprs, *scenario.recordedInitialExprs, *scenario.recordedFinalExprs]


def _parts(values: Iterable[Any], ends: Callable[[Any], bool] = lambda _: False) -> Iterator[Any]:
    """The values, and what they are computed from, short of the parts where the walk `ends`."""
    waiting, seen = list(values)[::-1], set()
    while waiting:
        if id(value := waiting.pop()) not in seen and not ends(value):
            seen.add(id(value))
            yield value
            waiting += reversed(dependencies(value))


def _declaration(value: Any) -> Any:
    """Its distribution as we declare one; None if it is no range with constant arguments."""
    # A subclass of the user's may draw in any way.
    kind = type(value)
    if kind in (external_params.VerifaiRange, external_params.VerifaiDiscreteRange):
        [(low, high)] = value.domain.intervals
        return (_steps if kind is external_params.VerifaiRange else _integers)(
            low, high, value.probs
        )
    if kind in (distributions.Options, external_params.VerifaiOptions):
        weights = value.optWeights and list(value.optWeights.values())
        plain = all(isinstance(each, str) or _finite(each) for each in value.options)
        distinct = plain and len(set(value.options)) == len(value.options)
        return Choice(value.options, weights) if distinct else None
    if kind is distributions.Range and _finite(value.low, value.high):
        return _steps(value.low, value.high, None)
    if kind is distributions.DiscreteRange and _finite(value.low, value.high):
        return _integers(math.ceil(value.low), math.floor(value.high), value.weights)
    normal = kind in (distributions.Normal, distributions.TruncatedNormal)
    if not (normal and _finite(value.mean, value.stddev) and value.stddev > 0):
        return None
    if kind is distributions.Normal:
        return stats.norm(value.mean, value.stddev)
    ends = ((end - value.mean) / value.stddev for end in (value.low, value.high))
    return stats.truncnorm(*ends, loc=value.mean, scale=value.stddev)


def _finite(*values: Any) -> bool:
    return all(isinstance(value, int | float) and math.isfinite(value) for value in values)


def _steps(low: float, high: float, weights: Sequence[float] | None) -> Any:
    """A range, whose equal parts may have weights."""
    if not weights or len(set(weights)) == 1:
        return min(low, high), max(low, high)
    return stats.rv_histogram((weights, np.linspace(low, high, len(weights) + 1)), density=False)


def _integers(low: int, high: int, weights: Sequence[float] | None) -> Any:
    if not weights or len(set(weights)) == 1:
        return Integer(low, high) if low <= high else None
    possible = {value: weight for value, weight in enumerate(weights, low) if weight}
    return Choice(possible, possible.values())
