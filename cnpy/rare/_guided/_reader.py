"""Reading the quantities, in both engines.

An attribute compiles only under a constant name, so each pattern becomes a few lines of source.
Nothing in them comes from a file: only the names of attributes that the live model has.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

from cnpy._marks import OUTSIDE, out_of_line
from cnpy.rare._climber import Recorder
from cnpy.rare._guided import _quantities as words
from cnpy.rare._guided._quantities import Pattern, Quantities
from cnpy.rare._residuals import Exponential, Geometric

_LARGEST = 1e15


class Reader:
    """Combines the values that a generated ``visit`` hands to `add`."""

    _role = OUTSIDE
    visit: Any

    def __init__(self, quantities: Quantities, recorder: Recorder, given: Any) -> None:
        self.sim, self.recorder, self.given = recorder.sim, recorder, given
        self._members = [member[:4] for member in quantities.members]
        for number, cls in enumerate(_classes(quantities.patterns)):
            setattr(self, f"group{number}", [h for h in self.sim._handlers if type(h) is cls])
        self._how = self._form = self._count = 0
        self._total = 0.0

    def read(self, quantity: int) -> float:
        pattern, who, self._how, self._form = self._members[quantity]
        self._count, self._total = 0, 0.0
        self.visit(pattern, who)
        if self._form == words.SOON and self._total:
            return self._total + self._until_known_event()
        return self._total

    def _until_known_event(self) -> float:
        first = math.inf
        for time, _, ticket, _, _, _ in self.sim._heap:
            if time < first and self.recorder.draws.find(ticket, time) < 0:
                first = time
        return first - self.sim.now if first < math.inf else 0.0

    def number(self, value: Any) -> None:
        self.add(float(value) if isinstance(value, int | float) else 0.0)

    @out_of_line
    def add(self, x: float) -> None:
        if self._form == words.SINCE:
            x = max(self.sim.now - x, 0.0)
        elif self._form >= words.OPEN:
            if self._how == words.MOST and self.sim.now - x <= self._total:
                return
            x = 0.0 if self._is_over(x) else max(self.sim.now - x, 0.0)
        elif self._form == words.UNTIL:
            x = max(x - self.sim.now, 0.0)
        if not -_LARGEST < x < _LARGEST:
            return
        how = self._how
        if how == words.SUM:
            self._total += x
        elif how == words.SQUARES:
            self._total += x * x
        elif how == words.MOST and self._count:
            self._total = max(self._total, x)
        elif how == words.LEAST and self._count:
            self._total = min(self._total, x)
        elif how < 0 or how == self._count:
            self._total = x
        self._count += 1

    def _is_over(self, birth: float) -> bool:
        slack = 1e-12 * abs(self.sim.now)
        return birth == 0.0 or any(abs(birth - each) <= slack for each in self.recorder.births)

    @out_of_line
    def waited(self, ticket: int, time: float) -> None:
        """The age of a hidden time, where that says something about its rest."""
        draws = self.recorder.draws
        if (index := draws.find(ticket, time)) >= 0:
            _, sent, _, residual = draws._draws[index]
            if not isinstance(residual, Exponential | Geometric):
                self.add(self.sim.now - sent)

    @out_of_line
    def due(self, ticket: int, time: float) -> None:
        """Never of a hidden time: an entry that was chosen for it could not draw it again."""
        if self.recorder.draws.find(ticket, time) < 0 and time < math.inf:
            self.add(time - self.sim.now)


def new_reader(quantities: Quantities, recorder: Recorder, given: Any) -> Reader:
    reader: Reader = _reader_class(quantities.patterns)(quantities, recorder, given)
    return reader


def _classes(patterns: tuple[Pattern, ...]) -> list[type]:
    return list(dict.fromkeys(each.handler for each in patterns if each.handler is not None))


@functools.lru_cache(maxsize=8)
def _reader_class(patterns: tuple[Pattern, ...]) -> type:
    scope: dict[str, Any] = {"__name__": __name__, "SIZED": words.SIZED}

    def constant(value: Any) -> str:
        scope[name := f"constant{len(scope)}"] = value
        return name

    groups, lines = _classes(patterns), []
    for number, pattern in enumerate(patterns):
        lines.append(f"def visit{number}(reader, who):")
        if pattern.reading == words.ANYWHERE:
            lines += [
                f"    visit{at}(reader, who)"
                for at, each in enumerate(patterns)
                if each.reading == words.TIME and each.path[-1][0] == pattern.path[0][0]
            ]
            continue
        group = f"reader.group{groups.index(pattern.handler)}" if pattern.handler else ""
        depth = 1
        for line in _statements(pattern, group, constant):
            lines.append("    " * depth + line)
            depth += line.endswith(":")
    lines.append("def visit(reader, pattern, who):")
    lines += [f"    if pattern == {n}: return visit{n}(reader, who)" for n in range(len(patterns))]
    exec(compile("\n".join(lines), __file__ + " (generated)", "exec"), scope)
    return type("Reader", (Reader,), {"visit": scope["visit"]})


def _statements(pattern: Pattern, group: str, constant: Any) -> Iterator[str]:
    """Each one that ends in a colon opens a block, which lasts to the end."""
    if pattern.event is not None:
        yield "for time, _, ticket, x, target, _ in reader.sim._heap:"
        yield f"if type(target) is {constant(pattern.handler)}:"
        yield f"if who < 0 or target is {group}[who]:"
        yield f"if isinstance(x, {constant(pattern.event)}):"
    elif group:
        yield f"for index in range(max(who, 0), len({group}) if who < 0 else who + 1):"
        yield f"x = {group}[index]"
    for step, cls in pattern.path:
        yield f"if isinstance(x, {constant(cls)}):"
        if step == words.EACH:
            yield f"for x in x{'.values()' * issubclass(cls, dict)}:"
        elif step.startswith("["):
            yield f"if len(x) > {step[1:-1]}:"
            yield f"x = x{step}"
        else:
            yield f"x = getattr(x, {step!r}, None)"
    if isinstance(pattern.reading, tuple):
        (label,) = pattern.reading
        yield f"reader.number(isinstance(x, {constant(type(label))}) and x == {constant(label)})"
    else:
        yield _LAST_STATEMENTS[pattern.reading]


_LAST_STATEMENTS = {
    words.NUMBER: "reader.number(x)",
    words.TIME: "reader.number(x)",
    words.LENGTH: "reader.number(len(x) if isinstance(x, SIZED) else 0)",
    words.NONE: "reader.number(x is None)",
    words.PENDING: "reader.add(1.0)",
    words.WAITED: "reader.waited(ticket, time)",
    words.DUE: "reader.due(ticket, time)",
    words.LAST: "reader.add(reader.recorder.last)",
    words.AGENDA: "reader.number(len(reader.sim._heap))",
    words.GIVEN: "reader.number(float(reader.given()))",
    words.CLOCK: "reader.add(reader.sim.now)",
}
