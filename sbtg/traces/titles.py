"""A column's title, which holds its name and often its unit."""

import re

_UNIT = re.compile(
    r"""(?P<name>.+?) (?P<gap>\s*)
    (?: \( ((?:[^()]|\([^()]*\))*) \)    # speed (m/s), or c (J/(kg K))
      | \[ ([^\[\]]*) \]                 # speed [m/s]
      | \s/\s? (\S+)                     # speed / mph
    )""",
    re.VERBOSE,
)
_INDEX = re.compile(r"\d+(?:\s*,\s*\d+)*")
# Modelica tools name a variable's derivative der(v), and its last value pre(v) or previous(v).
_OPERATOR = re.compile(r"(?:.*\.)?(?:der|pre|previous)")


def clean_title(cell: str) -> str:
    """Without a comment's sign, or the apostrophe that keeps a name from being a formula."""
    return re.sub(r"^(?:[#%]\s*|'(?=[=+\-@]))", "", cell)


def split_unit(title: str) -> tuple[str, str]:
    """The name and the unit. In `q[0]` and `der(v)`, the brackets belong to the name."""
    match = _UNIT.fullmatch(title)
    if not match:
        return title, ""
    unit = next(filter(None, match.groups()[2:]), "").strip()
    operator = _OPERATOR.fullmatch(match["name"]) and title.endswith(")") and not match["gap"]
    if operator or _INDEX.fullmatch(unit):
        return title, ""
    return match["name"], unit


def join_indices(cells: list[str]) -> list[str]:
    """Mend titles such as `a[1,2]`, which commas split if they are not in quotes."""
    titles: list[str] = []
    for cell in cells:
        if titles and re.search(r"[\[(][\d, ]+$", titles[-1]) and re.match(r"\d+($|[\])])", cell):
            titles[-1] += f",{cell}"
        else:
            titles.append(cell)
    return titles
