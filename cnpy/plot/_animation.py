"""Animations that play in a notebook and save as a GIF."""

import base64
import functools
import io
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from cnpy import _checks
from cnpy._files import atomic_write
from cnpy.plot._figure import Figure

MAX_FRAMES = 2000
_DPI = 80


class Animation:
    """One picture for each of the model `times`. As a notebook cell's value, it plays."""

    def __init__(
        self, figure: Figure, draw: Callable[[int], None], times: np.ndarray, fps: float
    ) -> None:
        self._figure, self._draw, self._fps = figure, draw, fps
        self.times = times

    def frame(self, index: int) -> Figure:
        """The figure, showing the picture for ``times[index]``."""
        self._draw(range(len(self.times))[index])
        return self._figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a GIF; a failure leaves an old file whole."""
        if Path(path).suffix.lower() != ".gif":
            raise ValueError(f"an animation is saved as a GIF: end {str(path)!r} in .gif")
        with atomic_write(path) as file:
            file.write(self._gif)

    @functools.cached_property
    def _gif(self) -> bytes:
        self._figure.set_dpi(_DPI)
        canvas, pictures = FigureCanvasAgg(self._figure), []
        for index in range(len(self.times)):
            self._draw(index)
            canvas.draw()
            self._figure.set_layout_engine("none")  # or the axes would twitch
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
            pictures.append(picture.quantize(method=Image.Quantize.FASTOCTREE))
        file = io.BytesIO()
        options = {"save_all": True, "duration": 1000 / self._fps, "loop": 0}
        pictures[0].save(file, "GIF", append_images=pictures[1:], **options)
        return file.getvalue()

    def _repr_html_(self) -> str:
        data = base64.b64encode(self._gif).decode()
        return f'<img alt="animation" src="data:image/gif;base64,{data}">'


def frame_times(start: float, end: float, frames: int, fps: float) -> np.ndarray:
    """The model time of each picture."""
    _checks.number("fps", fps, 0.1, 50)
    if not end > start:
        raise ValueError(f"an animation must end after its start at {start}, not at {end}")
    return np.linspace(start, end, _checks.integer("frames", frames, 2, MAX_FRAMES))
