"""All that is stored of a study, from which every estimate can be computed again."""

import json
import math
import os
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from cnpy._text import decode
from cnpy.experiments._settings import MOST_REPLICATIONS

FORMAT = 1
KIND = "cnpy study"
MOST_BYTES = 2 * 10**9
TOTALS = 4  # numbers that a replication gives for each metric

Kind = Literal["mean", "ratio", "probability", "value", "restart", "derived"]
_Number = Annotated[float, BeforeValidator(lambda x: math.nan if x is None else x)]
_Replication = Annotated[int, Field(ge=0, lt=MOST_REPLICATIONS)]


class _Stored(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Linear(_Stored):
    """A derived metric near the estimates: its value, and its slope along each metric."""

    value: _Number = math.nan
    slopes: dict[str, _Number]


class Rare(_Stored):
    """A RESTART run: the ladders so far, and the estimate once it has ended."""

    progress: str | None = None  # what restart() resumes from, as JSON
    finished: bool = False
    estimate: _Number = math.nan
    relative_error: _Number = math.nan
    interval: tuple[_Number, _Number] = (0.0, 1.0)
    ladders: int = 0
    warnings: list[str] = []
    failure: str | None = None


class Record(_Stored):
    """One point. Its estimates rest on the replications numbered below `used`."""

    seed: int
    kinds: dict[str, Kind]
    exact: dict[str, float]
    notes: dict[str, _Number | str]
    beside: dict[str, str] = {}
    used: int = Field(default=0, ge=0, le=MOST_REPLICATIONS)
    rows: dict[_Replication, list[Annotated[float, Field(allow_inf_nan=False)]]] = {}
    failures: dict[_Replication, str] = {}
    derived: dict[str, Linear] = {}
    restart: dict[str, Rare] = {}

    @property
    def columns(self) -> tuple[str, ...]:
        """The metrics that each replication measures."""
        return tuple(n for n, kind in self.kinds.items() if kind not in ("restart", "derived"))

    def check_controls(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.columns or name not in self.exact:
                raise ValueError(f"the control {name} must be a metric with an exact value")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        width, earlier = TOTALS * len(self.columns), set[str]()
        for name, kind in self.kinds.items():
            if kind == "restart" and name not in self.restart:
                raise ValueError(f"{name} is missing")
            if kind == "derived" and (
                name not in self.derived or self.derived[name].slopes.keys() - earlier
            ):
                raise ValueError(f"{name} is incomplete")
            earlier.add(name)
        if any(len(row) != width for row in self.rows.values()):
            raise ValueError("a replication has the wrong number of totals")
        return self

    def to_dict(self) -> dict[str, Any]:
        """The fields in strict JSON, in an order that does not depend on what finished first."""
        tables: dict[str, Any] = {"rows": self.rows, "failures": self.failures}
        fields = json.loads(self.model_dump_json(exclude=set(tables)))
        fields["order"] = list(self.kinds)  # tools that tidy JSON sort the keys of an object
        return fields | {name: dict(sorted(table.items())) for name, table in tables.items()}


def _in_written_order(data: Any) -> Any:
    """A row's totals belong to the metrics by position, so `kinds` must have its first order."""
    if not (isinstance(data, dict) and isinstance(kinds := data.get("kinds"), dict)):
        return data
    order = data.get("order")
    if order is None and list(data)[:3] == ["seed", "kinds", "exact"]:  # untouched, from 0.1.0
        return data
    if not isinstance(order, list) or sorted(order, key=str) != sorted(kinds):
        raise ValueError("its keys have been reordered, which loses the order of the metrics")
    return data | {"kinds": {name: kinds[name] for name in order}}


class _StoredPoint(_Stored):
    parameters: dict[str, Any]
    data: Annotated[Record, BeforeValidator(_in_written_order)]


class Contents(_Stored):
    """What is read of a result file; the estimates in it are for other programs."""

    version: str
    versions: dict[str, str]
    engine: str
    model: str
    code: str
    study: dict[str, Any]
    complete: bool
    points: list[_StoredPoint] = Field(min_length=1)
    searches: list[dict[str, Any]] = []


def read(path: str | os.PathLike[str]) -> Contents:
    if os.path.getsize(path) > MOST_BYTES:
        raise ValueError(f"{path} is larger than the {MOST_BYTES:,} bytes that a result may have")
    try:
        with open(path, "rb") as file:
            content = json.loads(decode(file.read(MOST_BYTES)))
    except (ValueError, RecursionError):
        raise ValueError(f"{path} is not the result file of a study, or is damaged") from None
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise ValueError(f"{path} is not the result file of a study")
    if content.get("format") != FORMAT:
        raise ValueError(f"{path} has format {content.get('format')!r}; this cnpy reads {FORMAT}")
    try:
        return Contents.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
        where = ".".join(map(str, problem["loc"]))
        raise ValueError(f"{path} is damaged at {where}: {problem['msg']}") from None


def spell_infinity(value: Any) -> Any:
    """Parameters for strict JSON, which has no infinity: it becomes "inf"."""
    if isinstance(value, dict):
        return {key: spell_infinity(item) for key, item in value.items()}
    if isinstance(value, list):
        return [spell_infinity(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def read_infinity(value: Any) -> Any:
    """The inverse of `spell_infinity`."""
    if isinstance(value, dict):
        return {key: read_infinity(item) for key, item in value.items()}
    if isinstance(value, list):
        return [read_infinity(item) for item in value]
    return float(value) if value in ("inf", "-inf") else value


def point_key(parameters: dict[str, Any]) -> str:
    return json.dumps(spell_infinity(parameters), sort_keys=True)
