"""A campaign's findings, with the ways to show them."""

import os
from pathlib import Path

from sbtg import export
from sbtg.files import write_text
from sbtg.findings import Findings
from sbtg.verdict import verdict


class Result(Findings):
    """What `falsify`, `resume` and `load` return. Printed, it is the verdict in words."""

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one self-contained HTML page."""
        from sbtg import report  # Matplotlib is slow to import

        return write_text(Path(path), report.page(self))

    def export(self, format: str) -> str:
        """The text of a "csv" or "json" file of every evaluation, or ARCH-COMP's "arch" file."""
        return export.export(self, format)

    def __str__(self) -> str:
        return verdict(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from sbtg import report

        return report.card(self)
