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
    """Make a table that compares several results on one problem.

    Args:
        results: a list of results, whose rows are named after their optimizers, or a dict of
            results by the names that you want.

    Returns:
        A Markdown table, which a notebook also shows as a table. Each row has the runs that
        falsified, the simulations that they took, the least robustness and the violating share.

    Example:
        ```python
        import sbtg

        problem = sbtg.load_problem("himmelblau")
        options = sbtg.Options(budget=30, runs=3, stop_on_violation=True)
        results = [sbtg.falsify(problem, None, name, options) for name in ("partx", "uniform")]
        print(sbtg.compare(results))
        ```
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
