"""The axes that events and pulses take.

There is an axis for the count, if that varies, and then a slot with a time and fields for each
event that there may be. The first slots are used. Their times are drawn from the room that the
gaps leave, sorted with their fields, and then pushed apart by those gaps. That is uniform over all
valid times, and moving one slot moves one event.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from partx.base.arrays import Bools, Floats
from partx.base.errors import InputError, unknown
from sbtg.inputs.axes import ChoiceAxis, NotDeclared, Value, listed_value
from sbtg.inputs.blocks import Block, Rounding, case_slack, on_its_axis
from sbtg.inputs.cases import Case, is_list, missing_input
from sbtg.inputs.events import Events, Pulses, arguments_of, check_room, possible_counts
from sbtg.inputs.parameters import Range, Searched, axis_of
from sbtg.inputs.waveform import Waveform

# This fraction of a distribution of times may lie before 0, and as much after the horizon.
_THIN_TAIL = 0.01


class EventBlock(Block):
    """A simulator gets a list of dicts.

    Attributes:
        counts: how many events there may be, in rising order.
        fields: each one's declaration, the time first.
        field_columns: for each field that is searched, its column in each slot.
    """

    coupled = True

    def __init__(self, name: str, events: Events, horizon: float) -> None:
        count, declared_time, self._gap, fields = arguments_of(events)
        self._name = name
        self._are_pulses = isinstance(events, Pulses)
        self._noun = "pulse" if self._are_pulses else "event"
        time = _time_of(name, declared_time, horizon)
        self.fields: dict[str, Searched | Value] = {"time": time, **fields}
        self.counts = possible_counts(events)
        self._count = axis_of(count) if isinstance(count, Searched) else None
        self._searched = {f: axis_of(d) for f, d in self.fields.items() if isinstance(d, Searched)}
        self._middles = np.array([axis.middle for axis in self._searched.values()])
        self._slots = self.counts[-1]
        self.axes = {f"{name}.count": self._count} if self._count else {}
        self._first = len(self.axes)
        for slot, field in itertools.product(range(self._slots), self._searched):
            self.axes[f"{name}[{slot}].{field}"] = self._searched[field]
        self.columns = {name: slice(0, len(self.axes))}
        slots = self._first + len(self._searched) * np.arange(self._slots)
        self.field_columns = {field: slots + k for k, field in enumerate(self._searched)}
        self.optional = {*list(self.axes)[self._first + self.counts[0] * len(self._searched) :]}
        self.constants = ({} if self._count else {f"{name}.count": self._slots}) | {
            f"{name}[{slot}].{field}": value
            for slot, (field, value) in itertools.product(
                range(self.counts[0]), self.fields.items()
            )
            if not isinstance(value, Searched)
        }
        try:
            left_over = check_room(events, time)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        self._window = (time.lower, time.upper) if isinstance(time, Range) else (0.0, 0.0)
        self._spaced = isinstance(time, Range) and (self._gap > 0 or self._are_pulses)
        self._rounding = Rounding(*self._window)
        self._margin = min(self._rounding.margin, left_over / self._slots)

    def canonical(self, positions: Floats) -> Floats:
        return self._joined(positions, self._in_order(positions)[0])

    def coordinates(self, positions: Floats) -> Floats:
        table, used = self._in_order(positions)
        if self._spaced:
            first, last = self._window
            earliest, room = self._room(table, used)
            times = earliest + (table[..., 0] - first) / (last - first) * room
            table[..., 0] = self._rounding(times)
        table[~used] = np.nan
        return self._joined(positions, table)

    def positions(self, coordinates: Floats) -> Floats:
        table, used = self._table(coordinates)
        if self._spaced:
            first, last = self._window
            earliest, [room] = self._room(table, used)
            places = (table[:, 0] - earliest) / room if room else np.zeros(self._slots)
            table[:, 0] = (first + np.maximum.accumulate(places) * (last - first)).clip(first, last)
            table[~used] = self._middles
        return self._joined(coordinates, table)

    def values(self, coordinates: Floats) -> dict[str, Any]:
        return self._given(self._events(coordinates))

    def plain(self, coordinates: Floats) -> dict[str, Any]:
        return {self._name: self._events(coordinates)}

    def flat(self, values: Mapping[str, Any]) -> dict[str, Value]:
        name, events = self._name, values[self._name]
        return {f"{name}.count": len(events)} | {
            f"{name}[{slot}].{field}": value
            for slot, event in enumerate(events)
            for field, value in event.items()
        }

    def read(self, case: Case) -> tuple[dict[str, Any], Floats]:
        name = self._name
        listed = self._listed(case)
        if len(listed) not in self.counts:
            raise NotDeclared(
                f"{name} has {len(listed)} {self._noun}s, but its count is {self._count_phrase()}."
            )
        events = [self._checked(event, f"{name}[{slot}]") for slot, event in enumerate(listed)]
        events.sort(key=lambda event: event["time"])
        self._check_spacing(events)
        table = np.full((self._slots, len(self._searched)), np.nan)
        for slot, event in enumerate(events):
            table[slot] = [axis.position(event[field]) for field, axis in self._searched.items()]
        return self._given(events), self._with_count(len(events), table)

    def describe(self, name: str) -> str:
        fields = [
            f"{field} {self._searched[field].describe() if field in self._searched else declared!s}"
            for field, declared in self.fields.items()
        ]
        apart = f", at least {self._gap:g} apart" if self._gap else ""
        times = ", and the times are uniform over all that fit" if self._spaced else ""
        return (
            f"{self._noun}s{apart}, with count {self._count_phrase()}; {'; '.join(fields)}. "
            f"The count and the fields are independent{times}"
        )

    def between(self, name: str, lower: float, upper: float) -> str:
        """A slot's event may come at any place in the order."""
        axis = self.axes[name]
        return (
            axis.between(lower, upper)
            if axis is self._count
            else on_its_axis(lower, upper, axis.ends)
        )

    def onsets(self, coordinates: Floats) -> Floats:
        table, used = self._table(coordinates)
        times = np.where(used, self._numbers("time", table), np.inf)
        return np.append(np.full(self._first, -np.inf), np.repeat(times, len(self._searched)))

    def middle(self) -> Floats:
        """The fewest events, evenly spread."""
        fewest = self.counts[0]
        table = np.tile(self._middles, (self._slots, 1))
        if "time" in self._searched:
            first, last = self._searched["time"].ends
            table[:fewest, 0] = first + (last - first) * np.arange(1, fewest + 1) / (fewest + 1)
        middle = self.coordinates(self._with_count(fewest, table))
        return np.where(np.isnan(middle), super().middle(), middle)

    def with_fewer_parts(self, coordinates: Floats) -> Iterator[Floats]:
        """It leaves out a stretch of events: a half, a quarter, and so on down to one."""
        table, used = self._table(coordinates)
        count = int(used.sum())
        fewer = [each for each in self.counts if each < count]
        halved = (count - (count >> k) for k in range(count.bit_length()))
        for kept in dict.fromkeys(
            each for each in [*fewer[:1], *halved, *fewer[-1:]] if each in fewer
        ):
            size = count - kept
            for start in dict.fromkeys([*range(0, kept, size), kept]):
                rest = np.delete(table, slice(start, start + size), axis=0)
                yield self._with_count(kept, np.vstack([rest, table[start : start + size]]))

    def separate_columns(self, coordinates: Floats) -> list[int]:
        """The fields of the events that there are. No time is simpler than another."""
        times = {f"{self._name}[{slot}].time" for slot in range(self._slots)}
        present = np.flatnonzero(~np.isnan(coordinates))[self._first :].tolist()
        names = list(self.axes)
        return [column for column in present if names[column] not in times]

    def sizes(self, positions: Floats) -> tuple[Floats, Bools, list[Floats]]:
        """For a model, each (..., slots): the times, which slots are used, and the other fields.

        A number is divided by the greatest that it can be. A choice of texts is one-hot encoded.
        """
        table, used = self._table(self.coordinates(positions))
        sizes = []
        for column, (field, axis) in enumerate(self._searched.items()):
            numbers = axis.numbers(table[..., column])
            if isinstance(axis, ChoiceAxis) and not axis.numeric:
                sizes += [1.0 * (numbers == each) for each in range(1, len(axis.listed))]
            elif field != "time":
                usual = axis.numbers(np.linspace(*axis.ends, 41)[1:-1])  # a tail may have no end
                sizes.append(numbers / (np.abs(usual).max() or 1.0))
        return self._numbers("time", table), used, sizes

    def _numbers(self, field: str, table: Floats) -> Floats:
        if axis := self._searched.get(field):
            return axis.numbers(table[..., list(self._searched).index(field)])
        return np.full(table.shape[:-1], self.fields[field], dtype=float)

    def _given(self, events: list[dict[str, Any]]) -> dict[str, Any]:
        return {self._name: events}

    def _widths(self, table: Floats) -> Floats:
        return np.zeros(table.shape[:-1])

    def _table(self, row: Floats) -> tuple[Floats, Bools]:
        """(..., slots, searched fields) with the unused slots at their middles; and the used."""
        shape = (*row.shape[:-1], self._slots)
        table = row[..., self._first :].reshape(*shape, len(self._searched))
        counts = self._count.numbers(row[..., :1]) if self._count else self._slots
        used = np.broadcast_to(np.arange(self._slots) < counts, shape)
        return np.where(used[..., None], table, self._middles), used

    def _in_order(self, positions: Floats) -> tuple[Floats, Bools]:
        table, used = self._table(positions)
        if time := self._searched.get("time"):
            order = np.where(used, time.numbers(table[..., 0]), np.inf).argsort(kind="stable")
            table = np.take_along_axis(table, order[..., None], axis=-2)
        return table, used

    def _room(self, table: Floats, used: Bools) -> tuple[Floats, Floats]:
        """The earliest time for each event, and how much later all of them may be."""
        first, last = self._window
        taken = (self._widths(table) + self._gap + self._margin) * used
        ends = first + taken.cumsum(axis=-1)
        spare = self._gap + (0 if self._are_pulses else self._margin)  # after the last
        return ends - taken, np.maximum(last - ends[..., -1:] + spare, 0)

    def _joined(self, row: Floats, table: Floats) -> Floats:
        """The row's count, and then the table."""
        slots = table.reshape(*row.shape[:-1], row.shape[-1] - self._first)
        return np.concatenate([row[..., : self._first], slots], axis=-1)

    def _with_count(self, count: int, table: Floats) -> Floats:
        return np.concatenate([[self._count.position(count)] if self._count else [], table.ravel()])

    def _events(self, coordinates: Floats) -> list[dict[str, Any]]:
        table, used = self._table(coordinates)
        events: list[dict[str, Any]] = [dict(self.fields) for _ in range(used.sum())]
        for column, (field, axis) in enumerate(self._searched.items()):
            for event, value in zip(events, axis.each_value(table[used, column]), strict=True):
                event[field] = value
        return events

    def _count_phrase(self) -> str:
        return self._count.describe() if self._count else str(self._slots)

    def _listed(self, case: Case) -> list[Any]:
        """The events as the user gave them: in a list, or by flat names as in a table."""
        name, given = self._name, case.given
        if case.is_whole(name, self.axes):
            if not is_list(given[name]) or not all(isinstance(e, Mapping) for e in given[name]):
                raise InputError(
                    f"{name} is a list of {self._noun}s, each a dict with "
                    f"{', '.join(self.fields)}; not {given[name]!r}."
                )
            return list(given[name])
        if self.axes and given.keys().isdisjoint(self.axes):
            raise missing_input(name)
        slots = [
            {
                f: given[k]
                for f in self.fields
                if not _is_blank(given.get(k := f"{name}[{slot}].{f}"))
            }
            for slot in range(self._slots)
        ]
        filled = [event for event in slots if event]
        stated = given.get(f"{name}.count", len(filled) if self._searched else self._slots)
        count = int(listed_value(stated, self.counts, f"{name}.count"))
        if len(filled) > count:
            raise InputError(
                f"{name}.count is {count}, but {len(filled)} {self._noun}s are filled in. Raise "
                "the count, or leave the others empty."
            )
        return filled if len(filled) == count else slots[:count]

    def _checked(self, event: Mapping[str, Any], label: str) -> dict[str, Any]:
        for field in event.keys() - self.fields.keys():
            raise InputError(unknown(f"field of {label}", str(field), self.fields))
        named = {f"{label}.{field}": value for field, value in event.items()}
        case, checked = Case(named, named), dict(self.fields)
        for field, declared in self.fields.items():
            if isinstance(declared, Searched):
                checked[field] = case.value(f"{label}.{field}", self._searched[field])
            else:
                case.check_fixed(f"{label}.{field}", declared)
        return checked

    def _check_spacing(self, events: list[dict[str, Any]]) -> None:
        if not self._spaced or not events:
            return
        first, last = self._window
        ends = [event["time"] + (event["width"] if self._are_pulses else 0) for event in events]
        slack = case_slack(first, last)
        for end, event in zip(ends, events[1:], strict=False):
            if event["time"] - end < self._gap - slack:
                raise NotDeclared(
                    f"In {self._name}, the {self._noun} at time {event['time']:g} comes too soon: "
                    f"the gap of {self._gap:g} puts it at {end + self._gap:g} or later."
                )
        if ends[-1] > last + slack:
            raise NotDeclared(
                f"The last pulse of {self._name} ends at {ends[-1]:g}, after {last:g}."
            )


class PulseBlock(EventBlock):
    """A simulator gets a signal, whose least and greatest values are its `limits`."""

    def __init__(self, name: str, pulses: Pulses, horizon: float) -> None:
        super().__init__(name, pulses, horizon)
        self._horizon, heights = horizon, axis_of(self.fields["height"]).limits
        self.limits = min(0.0, *heights), max(0.0, *heights)

    def pulses(self, positions: Floats) -> tuple[Floats, Floats, Floats]:
        """The times, widths and heights, each (..., slots). Those that are absent have height 0."""
        table, used = self._table(self.coordinates(positions))
        times, widths, heights = (self._numbers(field, table) for field in self.fields)
        return times, widths, heights * used

    def _widths(self, table: Floats) -> Floats:
        return self._numbers("width", table)

    def _given(self, events: list[dict[str, Any]]) -> dict[str, Any]:
        times, values = [0.0], [0.0]
        for pulse in events:
            # What the rounding's margin leaves between two pulses is too short for a solver.
            if pulse["time"] - times[-1] < 4 * self._rounding.margin:
                values[-1] = pulse["height"]
            else:
                times.append(pulse["time"])
                values.append(pulse["height"])
            times.append(pulse["time"] + pulse["width"])
            values.append(0.0)
        if self._spaced and abs(self._window[1] - times[-1]) < 4 * self._rounding.margin:
            times[-1] = self._window[1]
        if times[-1] >= self._horizon:  # in a table, the last step would otherwise be a ramp
            del times[-1], values[-1]
        points = np.array(times, dtype=float), np.array(values, dtype=float)
        return {self._name: Waveform(*points, "constant", self.limits)}


def _time_of(name: str, time: Searched | Value | None, horizon: float) -> Searched | Value:
    if time is None:
        if not horizon:
            raise InputError(f"The events {name} need a time, as in time=(0, 10), or a horizon.")
        return Range(0.0, horizon)
    axis = axis_of(time)
    first, last = axis.limits
    if axis.weighted:  # a thin tail may reach anywhere
        likely = axis.numbers(np.linspace(_THIN_TAIL, 1 - _THIN_TAIL, 1001))
        first, last = likely.min(), likely.max()
    if horizon and not 0 <= first <= last <= horizon:
        raise InputError(
            f"The time of {name}, {first:g} to {last:g}, must lie between 0 and the horizon, "
            f"{horizon:g}: what happens outside that would not be tested."
        )
    return time


def _is_blank(cell: Any) -> bool:
    """A table has no value for an event that is absent."""
    is_nan = isinstance(cell, float) and math.isnan(cell)
    return cell is None or is_nan or (isinstance(cell, str) and not cell)
