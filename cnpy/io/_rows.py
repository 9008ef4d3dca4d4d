"""Rows of a known layout into arrays: whole blocks by NumPy, and line by line if that fails."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from cnpy.io import _cells
from cnpy.io._layout import Line
from cnpy.io._request import SKIP_HINT, Account, Chunk, Request, quoted

MAX_QUOTED_LINES = 1000
_COMMENT_LINE = re.compile(rf"\n{_cells.COMMENT.pattern}.*")


class Records:
    """Joins the lines of a row in which a quoted cell holds line breaks."""

    def __init__(self) -> None:
        self.open: list[Line] = []

    def of(self, first: int, block: str) -> Iterator[Line]:
        for number, text in enumerate(block[:-1].split("\n"), first):
            odd = text.count('"') % 2
            if self.open:
                self.open.append(Line(number, text))
                if odd:
                    lines, self.open = self.open, []
                    yield Line(lines[0].number, " ".join(line.text for line in lines))
                elif len(self.open) > MAX_QUOTED_LINES:
                    self.close()
            elif odd and _opens_quote(text):
                self.open = [Line(number, text)]
            else:
                yield Line(number, text)

    def close(self) -> None:
        if self.open:
            raise ValueError(f"line {self.open[0].number}: a quotation mark is never closed")


def _opens_quote(text: str) -> bool:
    before = text[: text.replace('""', "__").rfind('"')].rstrip(" ")
    return before[-1:] in ",;|\t" and not _cells.COMMENT.match(text)


def is_empty(text: str) -> bool:
    """Whether a line holds nothing but separators."""
    return not text.strip(' \t,;|"\0\xa0\f')


class Rows:
    """Takes the values, and perhaps the times, out of rows that are `width` cells wide."""

    def __init__(
        self,
        separator: str,
        width: int,
        value: int,
        time: int | None,
        request: Request,
        account: Account,
    ):
        self.separator, self.width = separator, width
        self.columns = [value] if time is None else [value, time]
        self.decimal = request.decimal
        self._request, self._account = request, account
        self._latest = -math.inf
        self._units: dict[int, str] = {}  # by the column that names them
        self._dtype = self._row_type()

    def _row_type(self) -> np.dtype[np.void]:
        """A type for every column, which makes NumPy check each row's width."""
        kinds = dict.fromkeys(self._units, "U8") | dict.fromkeys(self.columns, "f8")
        return np.dtype([(f"f{i}", kinds.get(i, "U1")) for i in range(self.width)])

    def learn_units(self, rows: list[list[str]]) -> None:
        """Note which numbers are followed by a unit in these first rows: it must not change."""
        for after in (column + 1 for column in self.columns if column + 1 < self.width):
            if rows and all(_cells.time_unit(row[after]) for row in rows):
                self._units[after] = rows[0][after]
        self._dtype = self._row_type()

    def quickly(self, block: str) -> Chunk | None:
        """The chunk of a block of lines, or None if any of them needs a closer look."""
        comments = 0
        if any(sign in block for sign in "#%/`"):
            block, comments = _COMMENT_LINE.subn("", "\n" + block)
            block = block[1:]
        if block.isspace() or not block or '"' in block and block.count('"') % 2:
            return None
        if self.decimal == ",":
            if self.separator == ",":
                return None
            block = block.translate(_cells.SWAP_MARKS)
        try:
            columns, empty = self._load(block)
        except ValueError:
            return None
        if not all(np.isfinite(column).all() for column in columns):
            return None
        if len(columns) == 2:
            if (np.diff(columns[1], prepend=self._latest) < 0).any():
                return None
            self._latest = columns[1][-1]
        if self.decimal is None and any((column != np.rint(column)).any() for column in columns):
            self.decimal = "."
        self._account.skip("comment_lines", comments)
        self._account.skip("empty_lines", empty)
        return Chunk(*columns)

    def _load(self, block: str) -> tuple[list[np.ndarray], int]:
        """The columns and the number of empty lines."""
        if self.width == 1 and block[0] != "\n" and "\n\n" not in block and "," not in block:
            # As one long row, which spares making a string of each line.
            row = block[:-1].replace("\n", ",")
            kind = float if any(sign in row for sign in ".eE") else np.int64  # which is quicker
            # Older NumPy only warns as it casts NaN, or too long a number, to an arbitrary integer.
            with warnings.catch_warnings(action="error", category=DeprecationWarning):
                values = np.loadtxt([row], kind, None, ",", quotechar='"', ndmin=1)
            return [values.astype(float)], 0
        lines = block[:-1].split("\n")
        delimiter = None if self.separator == " " else self.separator
        table = np.loadtxt(lines, self._dtype, None, delimiter, quotechar='"', ndmin=1)
        empty = len(lines) - len(table)
        if empty and '"' in block:
            raise ValueError("a cell may span lines")
        for column, unit in self._units.items():
            if (np.char.strip(table[f"f{column}"]) != unit).any():
                raise ValueError("a unit may have changed")
        return [np.ascontiguousarray(table[f"f{i}"]) for i in self.columns], empty

    def carefully(self, lines: Iterable[Line]) -> Chunk:
        """The chunk of these lines, with an account of each one that gives no value."""
        rows = []
        for line in lines:
            if is_empty(line.text):
                self._account.skip("empty_lines")
            elif _cells.COMMENT.match(line.text):
                self._account.skip("comment_lines")
            else:
                rows.append((line, _cells.split(line.text, self.separator)))
        if self.decimal is None:
            whole = [row for _, row in rows if len(row) == self.width]
            self.learn_decimal([row[i] for row in whole for i in self.columns])
        numbers = [found for line, row in rows if (found := self._numbers(line, row))]
        columns = np.array(numbers, dtype=float).reshape(-1, len(self.columns)).T.copy()
        return Chunk(*columns)

    def learn_decimal(self, cells: list[str]) -> None:
        self.decimal = _cells.decimal_mark(cells, self.separator)
        if self.decimal == ",":
            self._account.remark("Commas were read as decimal marks.")
        elif self.decimal and self.separator == ";":
            self._account.remark("Points were read as decimal marks.")

    def _numbers(self, line: Line, row: list[str]) -> list[float] | None:
        if len(row) < self.width or any(row[self.width :]):
            cells = f"{len(row)} cell{'s' * (len(row) > 1)}"
            self._invalid(line, f"{quoted(line.text)} has {cells}, not {self.width}")
            return None
        self._check_units(line, row)
        numbers = []
        for column in self.columns:
            cell = row[column]
            if not cell:
                self._account.skip("empty_cells", where=f"line {line.number}")
                return None
            value = _cells.number(cell, self.decimal or ".", bool(self._request.decimal))
            if value is None or not math.isfinite(value):
                self._invalid(line, self._fault(cell, value))
                return None
            if cell[-1].isalpha():
                self._account.remark(
                    "Times with a unit, as ns-3 prints them, are given in seconds."
                )
            numbers.append(value)
        if len(numbers) == 2:
            if numbers[1] < self._latest:
                raise ValueError(
                    f"line {line.number}: the time falls from {self._latest} to {numbers[1]}"
                )
            self._latest = numbers[1]
        return numbers

    def _check_units(self, line: Line, row: list[str]) -> None:
        for column, unit in self._units.items():
            if _cells.time_unit(row[column]) not in (None, _cells.time_unit(unit)):
                raise ValueError(
                    f"line {line.number}: the unit changes from {unit!r} to {row[column]!r}: "
                    "convert the numbers to one unit"
                )

    def _fault(self, cell: str, value: float | None) -> str:
        if value is not None:
            return f"{quoted(cell)} is not a finite number"
        if _cells.is_number(cell):
            mark = self.decimal or "."
            return f"{quoted(cell)} does not fit the decimal mark {mark!r} (see --decimal)"
        return f"{quoted(cell)} is not a number"

    def _invalid(self, line: Line, fault: str) -> None:
        if not self._request.skip_invalid:
            raise ValueError(f"line {line.number}: {fault}; {SKIP_HINT}")
        self._account.skip("invalid_values", where=f"line {line.number}: {fault}")
