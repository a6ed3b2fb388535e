"""An FMU's variables, and the values that each can take."""

import ctypes
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from partx.base.errors import InputError, unknown

FLOATS = {"Real": ctypes.c_double, "Float64": ctypes.c_double, "Float32": ctypes.c_float}
INTEGERS = {
    "Integer": ctypes.c_int32,
    "Int8": ctypes.c_int8,
    "Int16": ctypes.c_int16,
    "Int32": ctypes.c_int32,
    "Int64": ctypes.c_int64,
    "UInt8": ctypes.c_uint8,
    "UInt16": ctypes.c_uint16,
    "UInt32": ctypes.c_uint32,
    "UInt64": ctypes.c_uint64,
}
_TRUTHS = {"true": 1, "false": 0}


@dataclass(frozen=True, eq=False, kw_only=True)
class Variable:
    """A variable of the model description, in whose words `causality` to `initial` are.

    Attributes:
        kind: the type by which it is set and read, such as "Real" or "UInt8".
        limits: its `min` and `max`, or else those of its type.
        items: an enumeration's values by name; empty for any other variable.
        negated: whether it is an FMI 1 alias for the negative of another variable.
        sizes_array: whether it is the length of an array.
    """

    name: str
    reference: int
    kind: str
    causality: str
    variability: str
    initial: str
    start: str | None
    shape: tuple[int, ...]
    limits: tuple[float, float]
    items: Mapping[str, int]
    clocked: bool
    negated: bool
    sizes_array: bool

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def whole(self) -> bool:
        """Whether its values are whole numbers, as those of a Boolean and an enumeration are."""
        return self.kind in INTEGERS or self.kind == "Boolean"

    @property
    def numeric(self) -> bool:
        return self.whole or self.kind in FLOATS

    @property
    def continuous(self) -> bool:
        return self.kind in FLOATS and self.variability == "continuous"

    def elements(self) -> list["Element"]:
        """An array's numbers, row by row, and counted from 1 as in Modelica and MATLAB."""
        if not self.shape:
            return [Element(self.name, self, 0)]
        places = itertools.product(*(range(1, length + 1) for length in self.shape))
        names = (f"{self.name}[{','.join(map(str, place))}]" for place in places)
        return [Element(name, self, index) for index, name in enumerate(names)]

    def starts(self) -> list[Any] | None:
        """Each element's value if nothing sets it; None if the FMU does not say."""
        if self.start is None or not self.numeric:
            return None
        read = int if self.whole else float
        try:
            values = [read(_TRUTHS.get(text, text)) for text in self.start.split()]
        except ValueError:
            return None
        if len(values) == 1:
            return values * self.size
        return values if len(values) == self.size else None


@dataclass(frozen=True)
class Element:
    """What a user's name stands for: a scalar variable, or one place in an array."""

    name: str
    variable: Variable
    index: int

    def convert(self, value: Any) -> Any:
        """`value` as the FMU takes it. One that would be rounded or wrapped is refused."""
        variable = self.variable
        if variable.kind == "String":
            if not isinstance(value, str):
                raise InputError(f"The FMU's {self.name} takes text, not {value!r}.")
            return value.encode()
        number = self._from_text(value) if isinstance(value, str) else value
        self.check_limits(number, number)
        if not variable.whole:
            return float(number)
        if number != int(number):
            raise InputError(f"The FMU's {self.name} takes whole numbers, not {value!r}.")
        if variable.items and number not in variable.items.values():
            listed = ", ".join(f"{item} ({name})" for name, item in variable.items.items())
            raise InputError(f"The FMU's {self.name} takes {listed}, not {value!r}.")
        return int(number)

    def check_limits(self, lower: float, upper: float) -> None:
        least, greatest = self.variable.limits
        if least <= lower and upper <= greatest:
            return
        if lower < least:
            problem = f"at least {least:.12g}, but it would be as low as {lower:.12g}"
        elif upper > greatest:
            problem = f"at most {greatest:.12g}, but it would be as high as {upper:.12g}"
        else:
            problem = "a number, but it would be NaN"
        raise InputError(f"The FMU's {self.name} must be {problem}. Keep it within its limits.")

    def _from_text(self, text: str) -> float:
        items = self.variable.items
        if text in items:
            return items[text]
        if self.variable.kind == "Boolean" and text.lower() in _TRUTHS:
            return _TRUTHS[text.lower()]
        try:
            return parse_number(text)
        except ValueError:
            if items:
                raise InputError(unknown(f"value of {self.name}", text, items)) from None
            raise InputError(f"The FMU's {self.name} takes numbers, not {text!r}.") from None


def parse_number(text: str) -> float:
    """A whole number stays an `int`, since a float cannot hold every one of 64 bits."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def type_limits(kind: str) -> tuple[float, float]:
    if kind == "Boolean":
        return 0, 1
    if kind == "Float32":
        return -3.4028234663852886e38, 3.4028234663852886e38
    if kind not in INTEGERS:
        return -math.inf, math.inf
    count = 256 ** ctypes.sizeof(INTEGERS[kind])
    return (0, count - 1) if kind.startswith("U") else (-count // 2, count // 2 - 1)
