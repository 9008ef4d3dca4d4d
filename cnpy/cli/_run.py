"""``cnpy run``: run a scenario."""

import contextlib
import os
import sys
import traceback
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

import click

from cnpy.cli import _common
from cnpy.cli._common import FAILED, NOT_CONVERGED, check_output, print_json, remark, user_mistakes
from cnpy.experiments import Result, Study, WorkerError
from cnpy.experiments._point import label, shown
from cnpy.experiments._record import spell_infinity
from cnpy.experiments._scenario import parse_value

_MOST_WARNINGS = 20
_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("scenario")
@click.option(
    "--set",
    "changes",
    metavar="KEY=VALUE",
    multiple=True,
    help="Change a parameter, or a key such as length. A list, [1,2,4], sweeps the parameter.",
)
@click.option(
    "--error",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    help="Relative standard error to reach, such as 0.01.",
)
@_common.seed_option
@_common.engine_option
@_common.workers_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
@click.option(
    "--out",
    type=_FILE,
    callback=check_output,
    help="Keep the results in this JSON file as they come, and go on from it.",
)
@click.option("--csv", type=_FILE, callback=check_output, help="Write the table to this file.")
@click.option(
    "--replication",
    type=click.IntRange(0),
    metavar="NUMBER",
    help="Run only this replication of one point, and show what it raises.",
)
@_common.plot_option
@_common.json_option
def command(
    scenario: str,
    changes: tuple[str, ...],
    error: float | None,
    seed: int | None,
    engine: str,
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    csv: Path | None,
    replication: int | None,
    plot: Path | None,
    as_json: bool,
) -> int:
    """Run SCENARIO, which is a TOML file or a name from `cnpy list`.

    A scenario that names a module of yours as its model runs that module's code.
    """
    files = [_identity(path) for path in (out, csv, plot) if path]
    # What the model prints must not mix with the results.
    with user_mistakes(WorkerError, BrokenExecutor), contextlib.redirect_stdout(sys.stderr):
        if len({_identity(scenario), *files}) <= len(files):
            raise ValueError("the scenario, --out, --csv and --plot must be different files")
        study = _load(scenario, changes, error=error, seed=seed)
        if replication is None:
            result = _run(study, out, workers, scheduler, engine)
        elif files or scheduler:
            raise ValueError("--replication takes no --out, --csv, --plot or --scheduler")
    if replication is not None:
        return _replicate(study, replication, engine, as_json)
    _show(result, as_json)
    with user_mistakes():
        if csv:
            result.to_csv(csv)
        if plot:
            from cnpy.plot import save
            from cnpy.plot import study as draw

            save(draw(result), plot)
    return FAILED if result.failures else 0 if result.converged else NOT_CONVERGED


def _identity(path: str | Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _load(scenario: str, changes: tuple[str, ...], **options: Any) -> Study:
    """`options` set keys of the scenario, even where the model has a parameter of that name."""
    with user_mistakes(TypeError):
        study = Study.load(scenario)
        if not os.path.isfile(scenario) and os.path.isfile(copy := f"{scenario}.toml"):
            remark(f"this is the shipped scenario; for the file here, give {copy}")
        study = study.replace(**dict(_change(study, text) for text in changes))
        given = {key: value for key, value in options.items() if value is not None}
        return study._like(study._keys_with(given))


def _change(study: Study, text: str) -> tuple[str, Any]:
    name, equals, raw = (part.strip() for part in text.partition("="))
    if not (name and equals):
        raise ValueError(f"--set takes KEY=VALUE, not {text!r}")
    name, value = name.removeprefix("parameters.").replace("-", "_"), parse_value(raw)
    declared = study._parameters
    if name in declared.names and not isinstance(value, list | str):
        if not declared.accepts(name, value) and declared.accepts(name, raw):
            return name, raw  # text that only looks like a number
    if name in declared.names and isinstance(value, str) and "," in value:
        if not declared.accepts(name, value):
            raise ValueError(
                f"{name} cannot be {value!r}: a sweep goes in brackets, as in "
                f"--set '{name}=[{value}]', and decimals follow a point"
            )
    return name, value


def _run(
    study: Study, out: Path | None, workers: int | None, scheduler: str | None, engine: str
) -> Result:
    try:
        return study._run(out, workers, scheduler, engine, None)
    except KeyboardInterrupt:
        if out and out.exists():
            remark(f"the same command goes on from {out}")
        raise


def _show(result: Result, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        _common.print_text(result._report(warnings=False).text())
    warnings = result.warnings
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"{len(warnings) - _MOST_WARNINGS:,} more; --json has all"]
    if any(failure.replication is not None for failure in result.failures):
        warnings.append("to see a failure in full, add --replication NUMBER and --set its point")
    for warning in warnings:
        remark(warning)


def _replicate(study: Study, number: int, engine: str, as_json: bool) -> int:
    with contextlib.redirect_stdout(sys.stderr):
        with user_mistakes():
            parameters = study._only_job().parameters
        try:
            sim, values = study.replicate(number, engine=engine)
        except Exception:
            traceback.print_exc()
            return FAILED
    if as_json:
        head = {"seed": sim.seed, "engine": sim.engine, "replication": number}
        print_json(head | {"parameters": spell_infinity(parameters), "values": values})
    else:
        _common.print_text(f"replication {number} with seed {sim.seed} at {label(parameters)}")
        for name, value in values.items():
            _common.print_text(f"  {shown(name)}  {value!r}")
    return 0
