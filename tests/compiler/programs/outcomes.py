"""All that can be seen of a program's course in one engine."""

import contextlib
import enum
import io
import linecache
import re
import types
import warnings
from dataclasses import dataclass, field

from cnpy import CompileError
from tests.engines import state_of

MODULE = "random_model"
FILE = "<random model>"


@dataclass
class Outcome:
    parts: dict = field(default_factory=dict)
    handled: int = 0  # in the engine under test
    error: str | None = None
    refusal: str | None = None
    refused_at: tuple[int, int] | None = None  # which run, and after how many of its events


def outcome_of(source, engine, stop_at=None):
    """Follow the course of a fresh copy of the program, up to `stop_at` if that is given."""
    # Lets refusals and tracebacks quote the line.
    linecache.cache[FILE] = len(source), None, source.splitlines(keepends=True), FILE
    scope, outcome = {"__name__": MODULE}, Outcome()
    exec(compile(source, FILE, "exec"), scope)
    with (
        warnings.catch_warnings(record=True) as issued,
        contextlib.redirect_stdout(io.StringIO()) as printed,
    ):
        warnings.simplefilter("always")
        try:
            follow(scope, engine, stop_at, outcome)
        except Exception as error:
            lines = [f"{type(error).__name__}: {error}", *getattr(error, "__notes__", [])]
            outcome.error = re.sub(r" at 0x\w+", "", " ".join(lines))
    outcome.parts = {
        "exception": outcome.error,
        **outcome.parts,
        "warnings": [f"{each.category.__name__}: {each.message}" for each in issued],
        "output": printed.getvalue().splitlines(),
    }
    return outcome


def follow(scope, engine, stop_at, outcome):
    for run, (sim, limits) in enumerate(scope["course"]()):
        before, last = sim.handled, stop_at is not None and stop_at[0] == run
        try:
            sim.run(engine=engine, **({"events": stop_at[1]} if last else limits))
        except CompileError as refusal:
            outcome.refusal, outcome.refused_at = str(refusal), (run, sim.handled - before)
            last = True
        finally:
            outcome.handled += sim.handled - before
            record(sim, scope, f"after run {run}", outcome.parts)
        if last:
            return


def record(sim, scope, when, parts):
    shared = dict(variables_of(scope))
    # Each variable alone names what differs; only the whole shows who shares what.
    for name, value in shared.items():
        parts[f"{name} {when}"] = state_of(value)
    for index, model in enumerate(sim.handlers):
        for name, value in sorted(vars(model).items()):
            if name.startswith("log"):
                parts[f"models[{index}].{name} {when}"] = state_of(value)
    parts[f"state {when}"] = state_of((sim, shared))
    parts[f"readings {when}"] = state_of([model.read() for model in sim.handlers])


def variables_of(scope):
    """The program's class attributes that hold data, and its globals in capitals."""
    for name, value in sorted(scope.items()):
        if not isinstance(value, type):
            if name.isupper():
                yield name, value
        elif value.__module__ == MODULE and not issubclass(value, enum.Enum):
            for key, held in sorted(vars(value).items()):
                is_code = hasattr(held, "__get__") or isinstance(held, types.BuiltinFunctionType)
                if not key.startswith("_") and not is_code:
                    yield f"{name}.{key}", held
