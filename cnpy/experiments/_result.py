"""The results of a study: to read, store and export."""

import csv
import io
import json
import math
import os
import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from cnpy._files import atomic_write, csv_cell
from cnpy._version import __version__
from cnpy.experiments import _record
from cnpy.experiments._point import Failure, Point, difference, label, stratified
from cnpy.experiments._record import read_infinity, spell_infinity
from cnpy.experiments._report import report
from cnpy.experiments._sample import Reduced
from cnpy.experiments._search import Solution
from cnpy.experiments._settings import Settings, checked, unknown
from cnpy.stats import Estimate
from cnpy.stats._estimate import plain
from cnpy.stats._report import Report, Shown


def current_versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "llvmlite")}
    return {"cnpy": __version__, "python": platform.python_version(), **libraries}


@dataclass(repr=False, eq=False)
class Result(Shown):
    """The `points` of a study, in the order of its sweep, and the `solutions` of its search.

    It is not `complete` if it was loaded from the file of a study that has yet to end.
    """

    model: str
    engine: str
    points: list[Point]
    solutions: list[Solution]
    complete: bool
    versions: dict[str, str]
    _settings: Settings
    _code: str
    # The exact values at any parameters; a loaded result has no model to ask.
    _exact_at: Callable[[dict[str, Any]], dict[str, float]] | None = None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read a result file. That runs no code, so the model need not be at hand."""
        stored = _record.read(path)
        # Only a parameter's "inf" is a number: a metric may well have that name.
        tables = {key: read_infinity(stored.study.get(key, {})) for key in ("parameters", "sweep")}
        try:
            settings = checked(stored.study | tables)
            points = [Point(read_infinity(p.parameters), p.data, settings) for p in stored.points]
            solutions = [Solution._from_dict(each) for each in stored.searches]
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged, or from a later cnpy: {error}") from None
        return cls(
            model=stored.model,
            engine=stored.engine,
            points=points,
            solutions=solutions,
            complete=stored.complete,
            versions=stored.versions,
            _settings=settings,
            _code=stored.code,
        )

    def __repr__(self) -> str:
        return f"<Result of {self.model} at {len(self.points):,} points>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_exact_at": None}

    @property
    def seed(self) -> int:
        return self._settings.seed

    @property
    def varied(self) -> list[str]:
        """The names of the parameters that were swept or searched."""
        return self._settings.varied

    @property
    def failures(self) -> list[Failure]:
        return [failure for point in self.points for failure in point.failures]

    @property
    def converged(self) -> bool:
        """Whether the error that was asked for, if any, has been reached everywhere."""
        if self._settings.search:  # trials far from the target need no precision
            ends = [end for each in self.solutions for end in each.value.interval]
            drifts = any(point._drifts(name) for point in self.points for name in point._held)
            return self.complete and all(map(math.isfinite, ends)) and not drifts
        return self.complete and not any(point.missed for point in self.points)

    @property
    def warnings(self) -> list[str]:
        found = [] if self.complete else ["the study has not ended: run it again to go on"]
        for point in self.points:
            where = label(self._varied_at(point))
            found += [f"at {where}: {text}" if where else text for text in point.warnings]
        for solution in self.solutions:
            if not all(map(math.isfinite, solution.value.interval)):
                found.append("the search found no point that is clearly on one side of the target")
        return found

    def _varied_at(self, point: Point) -> dict[str, Any]:
        return {name: point.parameters[name] for name in self.varied}

    def at(self, **parameters: Any) -> Point:
        """The one point that has these parameters."""
        for name in parameters.keys() - self.points[0].parameters.keys():
            raise unknown("parameter", name, self.points[0].parameters)
        found = [
            p for p in self.points if all(_same(p.parameters[n], v) for n, v in parameters.items())
        ]
        if len(found) != 1:
            where = label(parameters) or "no parameter given"
            varied = ", ".join(self.varied) or "nothing"
            raise ValueError(f"{len(found)} points match {where}; the study varies {varied}")
        return found[0]

    def __getitem__(self, metric: str) -> Estimate:
        """A metric of a study that has only one point."""
        return self.at()[metric]

    def difference(
        self, metric: str, first: Mapping[str, Any], second: Mapping[str, Any]
    ) -> Reduced:
        """`metric` at the parameters `first` less that at `second`, paired by replication."""
        return difference(metric, self.at(**first), self.at(**second))

    def stratified(
        self, metric: str, over: str, probabilities: Mapping[Any, float], /, **others: Any
    ) -> Reduced:
        """The mean of `metric` if the swept parameter `over` is random, with `probabilities`."""
        strata = [(p, self.at(**others, **{over: x})) for x, p in probabilities.items()]
        return stratified(metric, strata)

    def _comparisons(self) -> list[tuple[Point, dict[str, Reduced]]]:
        """Each point against the one that has the first value of the compared parameter."""
        compared, found = self._settings.compare, []
        bases: dict[str, Point] = {}
        for point in self.points if compared else ():
            others = {name: value for name, value in point.parameters.items() if name != compared}
            base = bases.setdefault(_record.point_key(others), point)
            if base is not point:
                shared = [name for name in point.metrics if name in base.metrics]
                found.append((point, {name: difference(name, point, base) for name in shared}))
        return found

    def to_dict(self) -> dict[str, Any]:
        """The results in the types of strict JSON, without the single replications."""
        return {
            "format": _record.FORMAT,
            "version": self.versions.get("cnpy"),
            "model": self.model,
            "seed": self.seed,
            "generator": self._settings.generator,
            "engine": self.engine,
            "versions": self.versions,
            "study": spell_infinity(self._settings.model_dump(exclude_none=True)),
            "complete": self.complete,
            "converged": self.converged,
            "searches": [solution.to_dict() for solution in self.solutions],
            "comparisons": [
                {"parameters": spell_infinity(point.parameters), "metrics": plain(differences)}
                for point, differences in self._comparisons()
            ],
            "points": [point.to_dict() for point in self.points],
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result file, which `load` reads and from which a study goes on."""
        self._save(path, expendable=False)

    def _save(self, path: str | os.PathLike[str], expendable: bool) -> None:
        content: dict[str, Any] = {"kind": _record.KIND, "code": self._code} | self.to_dict()
        for entry, point in zip(content["points"], self.points):
            entry["data"] = point._record.to_dict()
        text = json.dumps(content, allow_nan=False, separators=(",", ":"))
        with atomic_write(path, expendable=expendable) as file:
            file.write(text.encode() + b"\n")

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        names = list(dict.fromkeys(name for point in self.points for name in point.parameters))
        own = ["metric", "estimate", "relative_error", "low", "high", "exact", "replications"]
        rows = [
            [*map(point.parameters.get, names), metric, each.estimate, each.relative_error]
            + [*each.interval, math.nan if each.exact is None else each.exact, point.replications]
            for point in self.points
            for metric, each in point.metrics.items()
        ]
        return [f"parameter_{name}" if name in own else name for name in names] + own, rows

    def to_pandas(self) -> Any:
        """A DataFrame with one row for each point and metric."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas, which cnpy's extra `pandas` has") from None
        header, rows = self._table()
        return pandas.DataFrame(rows, columns=header)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the rows of `to_pandas` as UTF-8. Text that looks like a formula gets a ' first."""
        header, rows = self._table()
        text = io.StringIO()
        csv.writer(text).writerows([map(_csv_cell, row) for row in [header, *rows]])
        with atomic_write(path) as file:
            file.write(text.getvalue().encode(errors="backslashreplace"))

    def _report(self, warnings: bool = True) -> Report:
        notes = self.warnings if warnings else []
        return report(
            self.model, self._settings, self.points, self.solutions, self._comparisons(), notes
        )


def _same(value: Any, wanted: Any) -> bool:
    if isinstance(value, float) and isinstance(wanted, float):
        return math.isclose(value, wanted, rel_tol=1e-12)
    return bool(value == (list(wanted) if isinstance(wanted, tuple) else wanted))


def _csv_cell(value: Any) -> Any:
    return "" if isinstance(value, float) and math.isnan(value) else csv_cell(value)
