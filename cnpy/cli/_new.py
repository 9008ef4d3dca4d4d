"""``cnpy new``: copy a shipped scenario."""

import os
from pathlib import Path

import click

from cnpy._files import atomic_write
from cnpy.cli._common import (
    check_output,
    json_option,
    one_line,
    print_json,
    print_text,
    user_mistakes,
)
from cnpy.experiments._scenario import shipped_path


@click.command()
@click.argument("name")
@click.argument("file", required=False, type=click.Path(path_type=Path), callback=check_output)
@json_option
def command(name: str, file: Path | None, as_json: bool) -> int:
    """Copy the shipped scenario NAME to FILE, by default NAME.toml. Nothing is overwritten."""
    with user_mistakes():
        source = shipped_path(name)
        target = file or Path()
        if target.is_dir():
            target /= source.name
        if os.path.lexists(target):
            raise ValueError(f"{target} exists already; give another file name after {name}")
        with atomic_write(target) as copy:
            copy.write(source.read_bytes())
    if as_json:
        print_json({"scenario": name, "file": str(target)})
    else:
        print_text(one_line(f"Wrote {target}. Edit it, then: cnpy run {target}"))
    return 0
