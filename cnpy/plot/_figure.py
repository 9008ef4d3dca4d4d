"""What all figures share: the style, saving, and users' text."""

import io
import os
from pathlib import Path
from typing import Any

import matplotlib.figure
from matplotlib.backend_bases import FigureCanvasBase

from cnpy._files import atomic_write
from cnpy._text import printable

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
EXACT: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.0}
GUIDE: dict[str, Any] = {"color": "0.45", "linestyle": ":", "linewidth": 1.0}
BAND: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}


class Figure(matplotlib.figure.Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7.0, 4.5), **layout: Any
) -> tuple[Figure, Any]:
    """A figure and its axes in the common style; `layout` goes to `Figure.subplots`."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, **layout)
    for each in figure.axes:
        each.set_prop_cycle(color=COLORS)
        each.grid(color="0.9", linewidth=0.8)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def escape(text: object) -> str:
    """`text` as matplotlib will draw it letter for letter: no formula, no control character."""
    shown = "\n".join(printable(line, " ") for line in str(text).split("\n"))
    return shown.replace("$", r"\$")


def save(figure: matplotlib.figure.Figure, path: str | os.PathLike[str]) -> None:
    """Write `figure` in the format that the ending names; a failure leaves an old file whole."""
    ending = Path(path).suffix[1:].lower()
    # Writing PGF would hand the user's text to LaTeX.
    if ending == "pgf" or ending not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(
            f"cannot tell an image format from {str(path)!r}: end it in .png, .svg or .pdf"
        )
    with atomic_write(path) as file:
        figure.savefig(file, format=ending, dpi=150)
