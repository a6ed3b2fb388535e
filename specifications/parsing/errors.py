"""Errors that point into a formula, and the limits that a formula must keep."""

from partx.base.errors import InputError

MAX_LENGTH = 200_000
MAX_SIZE = 50_000
MAX_DEPTH = 100


class Misread(Exception):
    """What is wrong, and the position in the text where it is."""

    def __init__(self, cause: str, position: int | None) -> None:
        self.cause, self.position = cause, position or 0

    def located(self, text: str) -> InputError:
        start = text.rfind("\n", 0, self.position) + 1
        line, column = text[start:].partition("\n")[0].expandtabs(1), self.position - start
        shown = max(0, column - 60)
        row = f"line {text.count(chr(10), 0, start) + 1}, " if "\n" in text.strip() else ""
        return InputError(
            f"In the formula, {row}column {column + 1}: {self.cause}\n"
            f"    {line[shown : column + 30]}\n    {' ' * (column - shown)}^"
        )
