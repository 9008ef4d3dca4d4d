"""The animation of a queue."""

import numpy as np
from matplotlib.patches import Circle, Rectangle

from cnpy import _checks
from cnpy.events import Timeline
from cnpy.plot._animation import Animation, frame_times
from cnpy.plot._figure import COLORS, new_figure
from cnpy.plot._timeline import draw_timeline, time_span

_MOST_PLACES = 24
_MOST_SERVERS = 8


def queue_animation(
    length: Timeline,
    *,
    servers: int = 1,
    start: float | None = None,
    end: float | None = None,
    frames: int = 100,
    fps: float = 10,
) -> Animation:
    """A queue, from the `Timeline` of the number of jobs that wait or are at its `servers`."""
    start, end = time_span([length], start, end)
    servers = _checks.integer("servers", servers, 1, _MOST_SERVERS)
    start, end = max(start, length.times[0]), min(end, length.end)
    times = frame_times(start, end, frames, fps)
    counts = length.values[np.searchsorted(length.times, times, side="right") - 1]
    if (counts < 0).any() or (counts != np.round(counts)).any():
        raise ValueError("a queue's animation needs a timeline of whole numbers of jobs")
    places = int(np.clip(counts.max() - servers, 8, _MOST_PLACES))

    figure, (picture, course) = new_figure(2, size=(7.0, 3.8))
    draw_timeline(course, length, start, end, True, COLORS[0])
    course.set(xlabel="time", ylabel="jobs")
    cursor = course.axvline(start, color=COLORS[1])
    seats = [Rectangle((-1 - place, -0.4), 0.8, 0.8, edgecolor="0.6") for place in range(places)]
    desks = [Circle((1, 1.2 * ((servers - 1) / 2 - i)), 0.55, ec="0.3") for i in range(servers)]
    for patch in (*seats, *desks):
        picture.add_patch(patch)
    reach = 0.6 * servers + 0.2
    picture.set(xlim=(-places - 0.5, 2), ylim=(-reach, reach), aspect="equal")
    picture.set_axis_off()
    title = picture.set_title(" ", family="monospace", fontsize=10)

    def draw(index: int) -> None:
        busy = min(int(counts[index]), servers)
        waiting = int(counts[index]) - busy
        for patches, taken, color in ((seats, waiting, COLORS[0]), (desks, busy, COLORS[1])):
            for place, patch in enumerate(patches):
                patch.set_facecolor(color if place < taken else "white")
        cursor.set_xdata([times[index]] * 2)
        title.set_text(f"time {times[index]:<9.5g} {waiting:3} waiting, {busy} in service")

    return Animation(figure, draw, times, fps)
