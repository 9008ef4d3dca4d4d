"""A study's result as a table for people."""

import math
from collections.abc import Mapping, Sequence

from cnpy.experiments._point import Point, label, shown
from cnpy.experiments._search import Solution
from cnpy.experiments._settings import Settings
from cnpy.stats import Estimate
from cnpy.stats._estimate import percent
from cnpy.stats._report import Report

_COLUMNS = ["metric", "estimate", "error", "95% interval", "exact", "runs", "gain"]
_Comparisons = Sequence[tuple[Point, Mapping[str, Estimate]]]


class _WholeReport(Report):
    """Shows every row, where a statistic's report thins them out."""

    def _cells(self) -> list[list[str]]:
        return [list(map(str, row)) for row in self.rows]

    def _notes(self) -> list[str]:
        return self.notes


def report(
    model: str,
    settings: Settings,
    points: list[Point],
    solutions: list[Solution],
    comparisons: _Comparisons,
    warnings: list[str],
) -> Report:
    """A row for each point and metric, then the comparisons; empty columns are left out."""
    header = [*settings.varied, *_COLUMNS]
    rows = [row + [""] * (len(header) - len(row)) for row in _rows(settings, points, comparisons)]
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    return _WholeReport(
        shown(settings.description) or "Study",
        _facts(model, settings, points[0], solutions),
        [header[i] for i in used],
        [[row[i] for i in used] for row in rows],
        [shown(text) for text in warnings],
    )


def _facts(
    model: str, settings: Settings, first: Point, solutions: list[Solution]
) -> dict[str, object]:
    facts: dict[str, object] = {"model": shown(model), "seed": str(settings.seed)}
    if fixed := {n: x for n, x in first.parameters.items() if n not in settings.varied}:
        facts["parameters"] = label(fixed)
    if search := settings.search:
        goal = f"{search.parameter} for {search.metric} {search.target:g}"
        for solution in solutions:
            where = label({name: solution.parameters[name] for name in settings.sweep})
            low, high = solution.value.interval
            found = f"{solution.value.estimate:.6g} (95%: {low:.6g} to {high:.6g})"
            facts[shown(f"{goal} at {where}" if where else goal)] = found
    return facts


def _rows(settings: Settings, points: list[Point], comparisons: _Comparisons) -> list[list[str]]:
    def block(point: Point, lines: list[list[str]]) -> list[list[str]]:
        where = [shown(point.parameters[name]) for name in settings.varied]
        return [([""] * len(where) if i else where) + line for i, line in enumerate(lines)]

    rows = []
    for point in points:
        lines = [[shown(name), *_cells(point, name, each)] for name, each in point.metrics.items()]
        lines += [[shown(name), _note(value), "computed"] for name, value in point.notes.items()]
        rows += block(point, lines)
    if compared := settings.compare:
        base = label({compared: points[0].parameters[compared]})
        for point, differences in comparisons:
            lines = [
                [f"{shown(name)} less at {base}", *_cells(None, name, each)]
                for name, each in differences.items()
            ]
            rows += block(point, lines)
    return rows


def _note(value: float | str) -> str:
    return shown(value) if isinstance(value, str) else f"{value:.5g}"


def _cells(point: Point | None, name: str, each: Estimate) -> list[str]:
    """The columns after the metric's name; a difference has no `point`."""
    error, digits = each.relative_error, 5
    if error < math.inf:
        digits = min(15, max(digits, 2 - math.floor(math.log10(error))))
        spread = [percent(error), "{:.{d}g} to {:.{d}g}".format(*each.interval, d=digits)]
    else:
        constant = point is not None and not point._sample(name).variance
        spread = ["unknown", "never varied" if constant else "too little data"]
    runs = f"{point.replications:,}" if point and point.replications else ""
    if point and name in point._record.restart:
        runs = f"{point._record.restart[name].ladders:,} ladders"
    gain = getattr(each, "gain", math.nan)
    return [
        "-" if math.isnan(each.estimate) else f"{each.estimate:.{digits}g}",
        *spread,
        "" if each.exact is None else f"{each.exact:.{digits}g}",
        runs,
        f"{gain:.3g}" if gain > 0 else "",
    ]
