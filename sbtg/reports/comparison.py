"""A table that compares optimizers on one problem."""

from typing import Any

from partx.base.errors import InputError
from sbtg.findings.campaign import Several, labelled


class Comparison(str):
    """A table as Markdown text, which a notebook shows as a table."""

    rows: list[list[str]]

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from sbtg.reports.rendering import render

        return render("comparison.html", head=self.rows[0], body=self.rows[1:])


def compare(results: Several) -> str:
    """A Markdown table with a row for each result on one problem, named by key or by optimizer.

    A notebook shows it as a table.
    """
    named = labelled(results)
    problems = [(r.description.system, r.specification["text"]) for r in named.values()]
    if not problems or any(problem != problems[0] for problem in problems):
        raise InputError("compare needs results on one problem: the same system and requirement.")
    head = ["optimizer", "falsified", "mean simulations", "median", "least robustness", "volume"]
    rows = [head]
    for name, result in named.items():
        figures, volume = result.statistics, result.statistics.volume
        error = f" ± {volume.standard_error:.2g}" if volume and volume.standard_error else ""
        rows.append(
            [
                " ".join(name.split()),
                f"{figures.falsified}/{figures.runs}",
                _cell(figures.mean_simulations, ".1f"),
                _cell(figures.median_simulations, "g"),
                # Robustness in unlike units does not compare.
                _cell(None if len(result.each) > 1 else figures.min_robustness, ".6g"),
                _cell(volume and volume.mean, ".4g") + error,
            ]
        )
    made = Comparison(_markdown(rows))
    made.rows = rows
    return made


def _markdown(table: list[list[str]]) -> str:
    head, *body = ([cell.replace("|", r"\|") for cell in row] for row in table)
    rows = [head, ["---"] * len(head), *body]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def _cell(value: Any, style: str) -> str:
    return "-" if value is None else format(value, style)
