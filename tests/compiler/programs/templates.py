"""The notation in which topics are written.

`a | b`     one of these, with spaces round the bar
$name       one expansion of a rule
$NAME       the same, but chosen once for the program
$int, $number, $truth, $statement
            one from any topic of the program, which is how topics meet

`$number` is never NaN, because sorting by an inconsistent order may differ between the engines.
"""

import re
import textwrap
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Topic:
    """Templates that work on the same few objects. No two topics define the same name."""

    # Blocks, of which a program keeps those that it names.
    definitions: str = ""
    methods: str = ""
    setup: str = ""
    # Blocks: what an event does, and what the interpreter does between two runs.
    statements: str = ""
    changes: str = ""
    # Statements that are seldom drawn, because the compiler is likely to refuse them.
    rarities: str = ""
    # Expressions: what an event logs, and what the interpreter reads after a run.
    values: str = ""
    readings: str = ""
    # Expressions for all topics to use.
    ints: str = ""
    numbers: str = ""
    truths: str = ""
    rules: dict[str, str] = field(default_factory=dict)


def expressions(text):
    """Split at line ends and semicolons."""
    return [part.strip() for part in re.split(r"[;\n]", text) if part.strip()]


def blocks(text):
    """Split into Python's statements. One that starts with "; " joins the one before it."""
    found, decorated = [], False
    for line in filter(None, textwrap.dedent(text).splitlines()):
        if decorated or re.match(r" |; |(else|elif|except|finally)\b", line):
            found[-1] += "\n" + line.removeprefix("; ")
        else:
            found.append(line)
        decorated = line.startswith("@")
    return found


def name_of(block):
    """What a block defines; for a method that takes an event, the event."""
    return re.search(r"^(?:@on\(|class |def |self\.)?(\w+)", block, re.MULTILINE)[1]


def words(text):
    return set(re.findall(r"\w+", text))
