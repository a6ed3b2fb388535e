"""Events: a varying number of things that happen, each at a time and with fields of its own."""

import difflib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from partx.base.errors import InputError
from sbtg.inputs.axes import ChoiceAxis, Value
from sbtg.inputs.independent import is_array
from sbtg.inputs.parameters import Integer, Range, Searched, axis_of, parameter, parameter_to_json

# Each field of each event is an axis of the search, with a name.
MOST_EVENTS = 20_000


class Events:
    """A static input that is a list of events, such as meals or faults.

    The simulator gets them in order of time, each as a dict of its `time` and its fields. The count
    and all fields are drawn independently. The times are then uniform over all those that keep the
    gap.

    Args:
        count: how many there are: a whole number, or an `Integer`, a `Choice` or a discrete
            distribution of whole numbers.
        time: the range of the times; by default from 0 to the horizon. With no gap, it may also be
            an `Integer`, a `Choice` or a distribution.
        gap: the least time from one event to the next; by default 0.
        **fields: what else each event has. Each is a range, a fixed value, an `Integer`, a `Choice`
            or a distribution.

    Example:
        ```python
        import sbtg

        meals = sbtg.Events(count=sbtg.Integer(1, 3), time=(0, 420), gap=30, grams=(10, 80))

        @sbtg.system(static={"meals": meals}, horizon=600)
        def diet(inputs):
            total = sum(meal["grams"] for meal in inputs.static["meals"])
            return sbtg.Trace([0, 600], {"eaten": [0, total]})

        print(sbtg.falsify(diet, "always eaten < 200", options=sbtg.Options(budget=30)))
        ```
    """

    def __init__(
        self, *, count: Any, time: Any = None, gap: float | None = None, **fields: Any
    ) -> None:
        for argument, given in (("time", time), ("gap", gap)):
            if given is None:
                _refuse_lookalikes(argument, fields)
        self._count = _checked_count(count)
        self._time = None if time is None else _single(time, "time")
        self._gap = _checked_gap(0 if gap is None else gap)
        self._fields = {name: _single(declared, name) for name, declared in fields.items()}
        if self._time is not None:
            check_room(self, self._time)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value}" for name, value in events_to_json(self).items())
        return f"{type(self).__name__}({arguments})"


class Pulses(Events):
    """A signal that is 0 except during rectangular pulses, which never overlap.

    The count, the heights and the widths are drawn independently. The times at which the pulses
    begin are then uniform over all those that fit.

    Args:
        height: each pulse's value: a range, a fixed number, an `Integer`, a `Choice` or a
            distribution.
        width: how long each pulse lasts, in any of the same forms. It must be above 0.
        count: how many pulses there are, as for `Events`.
        gap: the least time from the end of one pulse to the start of the next.
        time: the range within which they begin and end; by default from 0 to the horizon. A single
            pulse may have a fixed time instead, at which it begins.

    Example:
        ```python
        import sbtg

        push = sbtg.Pulses(height=(-8, 8), width=(0.1, 0.5))
        cart = sbtg.System(signals={"push": push}, horizon=5)

        inputs = cart.inputs({"push": [{"time": 1, "width": 0.5, "height": 3}]})
        assert list(inputs.signals["push"]([0.5, 1.2, 2])) == [0, 3, 0]
        ```
    """

    def __init__(
        self, *, height: Any, width: Any, count: Any = 1, gap: float = 0, time: Any = None
    ) -> None:
        _limits(_single(height, "height"), "A pulse's height")
        if (narrowest := _limits(_single(width, "width"), "A pulse's width")[0]) <= 0:
            raise InputError(f"A pulse's width must be above 0, but it may be {narrowest:g}.")
        super().__init__(count=count, time=time, gap=gap, width=width, height=height)


class EventArguments(NamedTuple):
    """The checked arguments of `Events` or `Pulses`. A pulse's fields are its width and height."""

    number: Searched | int
    time: Searched | Value | None
    gap: float
    fields: dict[str, Searched | Value]


def arguments_of(events: Events) -> EventArguments:
    return EventArguments(events._count, events._time, events._gap, events._fields)


def events_to_json(events: Events) -> dict[str, Any]:
    """Its arguments, as a file or a record holds them."""
    time = {} if events._time is None else {"time": events._time}
    given = {"count": events._count, **time, "gap": events._gap, **events._fields}
    return {name: parameter_to_json(declared) for name, declared in given.items()}


def events_from_json(kind: type[Events], arguments: Any) -> Events:
    needed = ["height", "width"] if kind is Pulses else ["count"]
    if not isinstance(arguments, Mapping) or not all(name in arguments for name in needed):
        raise InputError(f"{kind.__name__.lower()} must be a table with {' and '.join(needed)}.")
    for name in arguments.keys() - {*needed, "count", "gap", "time"} if kind is Pulses else ():
        raise InputError(f"Pulses have a height, a width, a count, a gap and a time, not {name!r}.")
    return kind(**arguments)


def possible_counts(events: Events) -> list[int]:
    """In rising order."""
    axis = axis_of(events._count)
    if isinstance(axis, ChoiceAxis):
        return sorted(map(int, axis.listed))
    return list(range(int(axis.limits[0]), int(axis.limits[1]) + 1))


def width_limits(events: Events) -> tuple[float, float]:
    """Only pulses take up time."""
    return _limits(events._fields["width"], "width") if isinstance(events, Pulses) else (0.0, 0.0)


def check_room(events: Events, time: Searched | Value) -> float:
    """The time left over with the greatest count and widths. It raises if they cannot fit."""
    most, widest = possible_counts(events)[-1], width_limits(events)[1]
    noun = type(events).__name__.lower()
    first, last = _limits(time, f"The time of {noun}")
    needed = most * widest + (most - 1) * events._gap
    if most == 1 and not isinstance(time, Searched):
        return 0.0
    if needed and isinstance(time, Searched) and not isinstance(time, Range):
        raise InputError(
            f"{noun.title()} with a gap or a width need a range, (first, last), for their time."
        )
    if needed > (last - first) * (1 + 1e-12):
        size = f" of width {widest:g}" if widest else ""
        fix = "their count, their width or the gap" if widest else "their count or the gap"
        raise InputError(
            f"{noun.title()}{size}, {most} of them with gaps of {events._gap:g}, take {needed:g}, "
            f"and cannot fit between the times {first:g} and {last:g}. Lower {fix}, or give them "
            "more time."
        )
    return max(last - first - needed, 0.0)


def _refuse_lookalikes(argument: str, fields: Mapping[str, Any]) -> None:
    """A misspelt `gap` would pass for a field, and the events would keep no gap."""
    for field in fields:
        if difflib.get_close_matches(argument, field.casefold().split("_"), cutoff=0.8):
            raise InputError(
                f"{field!r} would be a field of each event. Did you mean {argument!r}? If it is a "
                f"field, give {argument} too."
            )


def _single(declared: Any, name: str) -> Searched | Value:
    if is_array(declared) or isinstance(declared, Events):
        raise InputError(f"An event's {name} holds one number or text. Give each part a field.")
    return parameter(declared, f"an event's {name}")


def _limits(declared: Searched | Value, what: str) -> tuple[float, float]:
    axis = axis_of(declared)
    if not axis.numeric:
        raise InputError(f"{what} must be a number, not {axis.describe()}.")
    return axis.limits


def _checked_count(given: Any) -> Searched | int:
    count = _single(given, "count")
    fewest, most = _limits(count, "The count")
    if isinstance(count, Range):
        count = Integer(fewest, most)  # type: ignore[arg-type]
    axis = axis_of(count)
    values = axis.listed if isinstance(axis, ChoiceAxis) else axis.limits
    whole = axis.discrete and all(float(value).is_integer() for value in values)
    if not whole or fewest < 0 or most < 1:
        raise InputError(
            f"The count must be a whole number from 1, or range over whole numbers from 0, as "
            f"sbtg.Integer(0, 3) does; not {axis.describe()}."
        )
    if most > MOST_EVENTS:
        raise InputError(
            f"The count may be at most {MOST_EVENTS:,}, not {most:,.0f}: each event's time and "
            "each of its fields is an axis of the search."
        )
    return count if isinstance(count, Searched) and fewest < most else int(most)


def _checked_gap(gap: Any) -> float:
    if isinstance(gap, bool | str) or not hasattr(gap, "__float__") or not 0 <= gap < math.inf:
        raise InputError(f"The gap is one number from 0, the least time between two, not {gap!r}.")
    return float(gap)
