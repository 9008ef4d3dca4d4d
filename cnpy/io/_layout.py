"""Finding the separator, the header and the first row of data in the top of a table."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from cnpy.io._cells import COMMENT, MISSING, is_number, split
from cnpy.io._columns import columns_named
from cnpy.io._request import SEPARATORS, Request, quoted

_LIKE_A_NUMBER = re.compile(r"[+-]?\.?\d[\d.,eE+-]*[a-z]{0,3}")
# What an instrument writes for a reading beyond its range, such as "<0.1".
_BOUND = re.compile(rf"(?:[<>]=?|[~\u2248\u2264\u2265]) ?{_LIKE_A_NUMBER.pattern}")


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Layout:
    """A table's separator, its columns' names, those that hold numbers, and its first line."""

    separator: str
    names: list[str]
    numeric: list[int]
    start: int
    header: int | None


class _Reading:
    """The lines as one separator would cut them."""

    def __init__(self, lines: list[Line], separator: str):
        self.separator = separator
        self.rows = [split(line.text, separator) for line in lines]
        self.numbers = [{i for i, cell in enumerate(row) if is_number(cell)} for row in self.rows]
        # Later lines go first, and so win a tie against a title that has a number in it.
        widths = Counter(
            len(row) for row, found in zip(self.rows[::-1], self.numbers[::-1]) if found
        )
        self.width, self.support = widths.most_common(1)[0] if widths else (0, 0)
        data = [i for i, row in enumerate(self.rows) if self.numbers[i] and len(row) == self.width]
        filled = Counter(c for i in data for c, cell in enumerate(self.rows[i]) if cell)
        counts = Counter(c for i in data for c in self.numbers[i])
        self.numeric = sorted(c for c in counts if 2 * counts[c] >= filled[c])
        self.digits = sum(len(self.rows[i][c]) for i in data for c in self.numbers[i])
        complete = (
            i
            for i in data
            if all(c in self.numbers[i] or not self.rows[i][c] for c in self.numeric)
        )
        self.first_sound = next(complete, data[0] if data else 0)
        self.has_header = self.width > 1 and any(
            len(self.rows[i]) == self.width and not self.numbers[i] for i in range(self.first_sound)
        )

    def may_be_data(self, index: int) -> bool:
        """Whether a line above the first sound row may be a faulty row, not a heading."""
        row = self.rows[index]
        if self.width > 1 and len(row) == self.width:
            return any(
                c in self.numbers[index] or _BOUND.fullmatch(row[c]) for c in self.numeric
            ) or all(MISSING.fullmatch(row[c] or "-") for c in self.numeric)
        if (len(row) == 1 and MISSING.fullmatch(row[0])) or _BOUND.fullmatch(" ".join(row)):
            return True
        return len(row) <= self.width + 1 and bool(_LIKE_A_NUMBER.fullmatch(row[0]))


def find_layout(lines: list[Line], comments: list[Line], request: Request) -> Layout:
    """The layout of a table from its first `lines`, with its `comments` kept apart."""
    separator = SEPARATORS.get(request.separator or "")
    if lines and (told := re.fullmatch(r'(?i)"?sep=([,;|\t])"?[,; ]*', lines[0].text)):
        separator, lines = separator or told[1], lines[1:]
    reading = _Reading(lines, separator) if separator else _best_reading(lines, request)
    if not reading.numeric:
        sample = f"; line {lines[-1].number} is {quoted(lines[-1].text)}" if lines else ""
        raise ValueError(f"found no numbers{sample}")

    start = reading.first_sound
    while start and reading.may_be_data(start - 1):
        start -= 1
    wanted = [name for name in (request.column, request.time) if name and not name.isdecimal()]
    named = _first_naming(wanted, reading, start)
    if named is not None and named >= start:
        start = named + 1
    elif start == 0 and reading.rows[0] == ["", *map(str, range(reading.width - 1))]:
        named, start = 0, 1  # pandas, for columns without names
    elif start == 0:
        _refuse_mixed_row(lines[0], reading)
    first_line = lines[start].number if start < len(lines) else lines[-1].number + 1

    headings = lines[:start] if named is None else [lines[named]]
    options = [(line, _names(line.text, reading)) for line in headings]
    if not any(names for _, names in options):
        # As numpy.savetxt and gnuplot have it.
        above = [line for line in comments if line.number < first_line][::-1]
        options = [(line, _names(COMMENT.sub("", line.text, 1), reading)) for line in above]
        options = [
            o for o in options if any(columns_named(name, o[1]) for name in wanted)
        ] or options[:1]
    elif reading.width == 1:
        options.reverse()
    header, names = max(options, key=lambda o: len(set(o[1]) - {""}), default=(None, []))
    return Layout(
        reading.separator,
        names or [""] * reading.width,
        reading.numeric,
        first_line,
        header.number if header and names else None,
    )


def _best_reading(lines: list[Line], request: Request) -> _Reading:
    spaces = _Reading(lines, " ")
    others = [_Reading(lines, mark) for mark in "\t;|," if any(mark in line.text for line in lines)]
    others = [reading for reading in others if reading.width > 1]
    most = max(reading.support for reading in [spaces, *others])
    for reading in others:
        if reading.separator != "," and reading.support >= 0.75 * most:
            return reading
    commas = next((reading for reading in others if reading.separator == ","), None)
    if commas is None or (request.decimal == "," and spaces.support >= commas.support):
        return spaces
    if commas.has_header and commas.support >= 0.5 * most:
        return commas
    if (spaces.width, commas.width) == (1, 2) and spaces.support == commas.support:
        return _one_column_or_two(lines, spaces, commas, request)
    return max(commas, spaces, key=lambda reading: (reading.support, reading.digits))


def _one_column_or_two(
    lines: list[Line], one: _Reading, two: _Reading, request: Request
) -> _Reading:
    column = request.column or ""
    if request.time or column == "2":
        return two
    if any(columns_named(column, [line.text.strip()]) for line in lines[: one.first_sound]):
        return one
    if column and not column.isdecimal():
        return two
    line = lines[one.first_sound]
    raise ValueError(
        f"line {line.number}: {quoted(line.text)} may be one number or two columns: "
        "give --decimal , or --separator , (or --separator space --decimal . for thousands)"
    )


def _first_naming(wanted: list[str], reading: _Reading, start: int) -> int | None:
    """The line that holds the wanted names, unless rows of plain numbers come before it."""
    for index, row in enumerate(reading.rows if wanted else []):
        if index >= start and len(row) == reading.width and 0 in reading.numbers[index]:
            return None
        names = _fitted([" ".join(row)] if reading.width == 1 else row, reading)
        if all(columns_named(name, names) for name in wanted):
            return index
    return None


def _refuse_mixed_row(line: Line, reading: _Reading) -> None:
    row = reading.rows[0]
    cells = [row[c] for c in reading.numeric if c < len(row) and c not in reading.numbers[0]]
    if len(row) == reading.width and any(cell and not MISSING.fullmatch(cell) for cell in cells):
        raise ValueError(
            f"line {line.number}: {quoted(line.text)} may be a header or a row of data: "
            f"give --skip-lines {line.number} to leave it out"
        )


def _names(text: str, reading: _Reading) -> list[str]:
    """The names that a heading gives to the columns; none if their number does not fit."""
    cells = split(text, reading.separator)
    options = [cells]
    if reading.width == 1:
        options.append([text.strip()])
    elif reading.separator in " \t":  # names with spaces or units in them, or unlike separators
        options += [re.split(r"\s{2,}|\t", text.strip()), re.split(r"\s+(?![(\[])", text.strip())]
    return next((names for option in options if (names := _fitted(option, reading))), [])


def _fitted(cells: list[str], reading: _Reading) -> list[str]:
    """`cells` as one name a column, given that either side may end in a bare separator."""
    if len(cells) >= reading.width:
        return [] if any(cells[reading.width :]) else cells[: reading.width]
    unnamed = reading.rows[reading.first_sound][len(cells) :]
    return [] if any(unnamed) else cells + [""] * len(unnamed)
