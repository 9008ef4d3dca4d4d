import copy
import csv
import enum
import json
import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from cnpy import Event, EventHandler, Scheduler, on
from cnpy.events import EventTrace, Fingerprint, Module, Timeline, Timer
from cnpy.stats import Probe


class Mood(enum.Enum):
    CALM = 0
    CROSS = 1


class Spin(Event):
    rate: float


class Ball(Event):
    hits: int
    extra: object = None


class Bored(Event): ...


class Player(EventHandler):
    def __init__(self, flight):
        self.flight = flight
        self.state = Mood.CALM
        self.patience = Timer(self, Bored(), 1000.0)
        self.hits = Probe()

    @on(Ball)
    def hit(self, ball):
        self.hits.put(ball.hits)
        self.state = Mood.CROSS if self.state == Mood.CALM else Mood.CALM
        self.patience.start()
        extra = (Spin(self.now), self.state, "odd" if ball.hits % 2 else "even", self)
        self.send(Ball(ball.hits + 1, extra), to=self.other, delay=self.flight)


def game(flight=2.0):
    sim = Scheduler()
    court = Module(sim, "court")
    a, b = court.add(Player(1.0), "a"), court.add(Player(flight), "b")
    a.other, b.other = b, a
    sim.send(Ball(0), to=a)
    return sim, a, b


def test_rows_tell_who_when_and_what_changed():
    sim, a, b = game()
    with EventTrace(sim) as trace:
        sim.run(until=4)
    sim.run(until=10)
    assert sim._watcher is None
    assert math.isnan(trace[0].sent) and trace[0].sender is None
    assert [(*row[:4], row.event.hits, *row[5:]) for row in trace[1:]] == [
        (1, 0, a, b, 1, Mood.CALM, Mood.CROSS),
        (3, 1, b, a, 2, Mood.CROSS, Mood.CALM),
    ]
    assert str(trace).splitlines()[:3] == [
        "time  sender     target   state          event",
        "   0  (outside)  court.a  CALM -> CROSS  Ball(hits=0, extra=None)",
        "   1  court.a    court.b  CALM -> CROSS  "
        "Ball(hits=1, extra=(Spin(rate=0), CROSS, 'even', court.a))",
    ]


def test_filters_and_limits():
    sim, a, b = game()
    idle = sim.add(Player(1.0))
    cases = [
        ({"start": 1, "end": 4}, [1, 2]),
        ({"events": Bored}, []),
        ({"events": [Spin, Ball], "where": lambda ball: ball.hits % 3 == 0}, [0, 3]),
        ({"handlers": b}, [1, 2, 3, 4, 5]),
        ({"handlers": [idle]}, []),
        ({"limit": 2}, [0, 1]),
        ({"limit": 2, "keep": "last"}, [4, 5]),
    ]
    traces = [EventTrace(sim, **options) for options, _ in cases]
    sim.run(events=6)
    assert [[row.event.hits for row in trace] for trace in traces] == [hits for _, hits in cases]
    assert "4 earlier events were dropped" in str(traces[-1])


def test_an_event_that_raises_is_the_last_row():
    sim, a, _ = game()
    trace = EventTrace(sim, limit=1, keep="last")
    sim.send(Spin(1.0), to=a, at=3.5)
    with pytest.raises(RuntimeError, match="no method"):
        sim.run()
    assert trace[0].event == Spin(1.0)


def watched():
    sim, a, b = game()
    a.fingerprint, a.line = Fingerprint(sim), a.hits.attach(Timeline(sim, limit=100))
    a.trace = EventTrace(
        sim, handlers=b, events=Ball, where=lambda ball: ball.hits > 3, limit=50, keep="last"
    )
    return sim


def test_watching_gives_the_same_in_both_engines():
    from tests.engines import assert_same_run  # not above, as a subprocess runs this file

    a = assert_same_run(watched, events=1000).handlers[0]
    assert (len(a.trace), a.trace.dropped, a.trace[-1].event.hits) == (50, 946, 999)
    assert len(a.trace._sent_at) < 100  # cancelled timers do not pile up
    assert a.line.times[:3].tolist() == [0, 3, 6] and a.line.values[:3].tolist() == [0, 2, 4]
    assert (a.line.dropped, a.line.end) == (400, 297)


def test_watchers_are_copied_and_rewound_with_the_model():
    sim = watched()
    sim.run(events=10)
    snapshot, twins = sim.snapshot(), [copy.deepcopy(sim)]
    results = []
    for each in (sim, sim, *twins):
        sim.restore(snapshot)
        each.run(events=10)
        results.append((each.handlers[0].fingerprint.value, each.handlers[0].trace.table()))
    assert results[0] == results[1] == results[2]


def test_files(tmp_path):
    sim, a, _ = game()
    a.name = "=HYPERLINK(1)\x1b[2J"
    trace = EventTrace(sim)
    sim.run(events=100)
    for ending in ("txt", "csv", "json"):
        trace.save(tmp_path / f"trace.{ending}")
    text = (tmp_path / "trace.txt").read_text()
    assert len(text.splitlines()) == 101 and "\x1b" not in text
    assert "40 more rows" in str(trace)
    rows = list(csv.DictReader((tmp_path / "trace.csv").open(newline="")))
    assert [float(row["time"]) for row in rows] == [row.time for row in trace]
    assert rows[0]["target"].startswith("'=") and rows[0]["sent"] == ""
    stored = json.loads((tmp_path / "trace.json").read_text())
    assert stored["format"] == 1 and stored["rows"][1:] == trace.records()[1:]
    with pytest.raises(ValueError, match=".txt, .csv or .json"):
        trace.save(tmp_path / "trace.xls")
    assert pickle.loads(pickle.dumps(trace)).table() == trace.table()


@pytest.mark.parametrize(
    "options", [{"events": Bored()}, {"handlers": Player}, {"keep": "all"}, {"limit": 0}]
)
def test_a_bad_filter_is_refused_and_attaches_nothing(options):
    sim = Scheduler()
    with pytest.raises((TypeError, ValueError)):
        EventTrace(sim, **options)
    assert sim._watcher is None


def fingerprint(flight=2.0, first=None, engine="auto", **options):
    sim, a, _ = game(flight)
    if first is not None:
        sim.send(first, to=a)
    with Fingerprint(sim, **options) as result:
        sim.run(events=20, engine=engine)
    return result.value


def test_a_fingerprint_notices_the_smallest_change():
    extras = [0, 1, 0.5, -0.5, math.inf, math.nan, "a", "b", Mood.CALM, Spin(1.0), (1, 2), (2, 1)]
    values = [fingerprint(), fingerprint(math.nextafter(2.0, 3))]
    values += [fingerprint(first=Ball(0, extra)) for extra in extras]
    assert len(set(values)) == len(values)
    assert fingerprint(first=Ball(np.int64(0), np.float64(0.5))) == values[4]
    assert fingerprint(first=Ball(1), fields=False) == fingerprint(first=Ball(2), fields=False)


def test_a_fingerprint_covers_narrow_numpy_numbers_in_both_engines():
    values = {fingerprint(first=Ball(0, (7, 0.5)))}
    for engine in ("python", "compiled"):
        values.add(fingerprint(first=Ball(0, (np.int32(7), np.float32(0.5))), engine=engine))
    assert len(values) == 1


def test_a_fingerprint_is_the_same_in_every_process_and_version():
    code = "import runpy, sys; print(runpy.run_path(sys.argv[1])['fingerprint']())"
    other = subprocess.check_output(
        [sys.executable, "-c", code, __file__], env=os.environ | {"PYTHONHASHSEED": "7"}, text=True
    )
    assert other.strip() == fingerprint() == "1849e061f3d5f32b"
