"""What the figures share."""

from typing import Any

from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
RED, GREEN, BLUE, ORANGE = "#D55E00", "#009E73", "#0072B2", "#E69F00"
SERIES = (BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9", RED, "#000000")


def figure(height: float, rows: int = 1) -> tuple[Figure, list[Any]]:
    made = Figure(figsize=(7, height), layout="constrained")
    axes = list(made.subplots(rows, 1, sharex=True, squeeze=False)[:, 0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return made, axes


def plain(text: str, width: int = 70) -> str:
    """Users' text, which Matplotlib must not read as mathematics."""
    shown = text if len(text) <= width else f"{text[: width - 3]}..."
    return shown.replace("$", r"\$")
