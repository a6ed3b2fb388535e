"""A flight's outputs by name."""

from collections.abc import Iterator, Mapping

from partx.base.arrays import Floats
from systems.f16.state import NZ, OUTPUTS

_COLUMNS = {name: column for column, name in enumerate(OUTPUTS)}


class FlightOutputs(Mapping[str, Floats]):
    """The columns of a flight's table. Nz is costly and seldom read, so it is made on demand."""

    def __init__(self, table: Floats) -> None:
        self._table, self._has_nz = table, False

    def __getitem__(self, name: str) -> Floats:
        column = _COLUMNS[name]
        if column == NZ and not self._has_nz:
            from systems.f16.flight import fill_in_nz

            fill_in_nz(self._table)
            self._has_nz = True
        return self._table[:, column]

    def __iter__(self) -> Iterator[str]:
        return iter(_COLUMNS)

    def __len__(self) -> int:
        return len(_COLUMNS)
