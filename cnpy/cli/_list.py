"""``cnpy list``: the shipped scenarios."""

import click

from cnpy.cli._common import json_option, print_json, print_text
from cnpy.experiments import shipped_scenarios


@click.command()
@json_option
def command(as_json: bool) -> int:
    """List the shipped scenarios. `cnpy run NAME` runs one, and `cnpy new NAME` copies it."""
    scenarios = shipped_scenarios()
    if as_json:
        print_json({"scenarios": [{"name": n, "description": d} for n, d in scenarios.items()]})
    else:
        width = max(map(len, scenarios))
        for name, description in scenarios.items():
            print_text(f"{name:<{width}}  {description}")
    return 0
