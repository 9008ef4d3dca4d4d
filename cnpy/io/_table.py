"""Text tables: one number a line, CSV, TSV, and columns between white space."""

import itertools
from collections.abc import Iterator

from cnpy.io._cells import COMMENT, split
from cnpy.io._columns import MAX_COLUMNS, choose_columns, column_name
from cnpy.io._layout import Line, find_layout
from cnpy.io._request import Account, Chunk, Request, quoted
from cnpy.io._rows import Records, Rows, is_empty

SAMPLE_LINES = 300
SAMPLE_CHARACTERS = 200_000
MAX_TOP_LINES = 100_000


def read_table(
    blocks: Iterator[tuple[int, str]], request: Request, account: Account
) -> Iterator[Chunk]:
    top: list[tuple[int, str]] = []
    lines, comments = _sample(blocks, top)
    layout = find_layout(lines, comments, request)
    width = len(layout.names)
    if width > MAX_COLUMNS:
        raise ValueError(f"there are over {MAX_COLUMNS:,} columns: put each value on its own line")
    value, time = choose_columns(request, layout.names, layout.numeric)
    account.name = column_name(layout.names, value)
    rows = Rows(layout.separator, width, value, time, request, account)
    cells = (split(line.text, layout.separator) for line in lines if line.number >= layout.start)
    first_rows = [row for row in cells if len(row) == width]
    rows.learn_units(first_rows)
    if request.decimal is None:
        columns = rows.columns + layout.numeric
        try:
            rows.learn_decimal([row[i] for i in columns for row in first_rows])
        except ValueError:
            pass  # if the doubt concerns the chosen columns, it comes up again on reading them

    records = Records()
    for first, block in itertools.chain(top, blocks):
        if first < layout.start:
            *above, block = block.split("\n", layout.start - first)
            for line in itertools.starmap(Line, enumerate(above, first)):
                if line.number != layout.header:
                    _skip_heading(line, account)
            first = layout.start
        if block:
            chunk = None if records.open else rows.quickly(block)
            yield chunk or rows.carefully(records.of(first, block))
    records.close()


def _sample(
    blocks: Iterator[tuple[int, str]], top: list[tuple[int, str]]
) -> tuple[list[Line], list[Line]]:
    """The first lines with content, and the comments among them; the blocks read go to `top`."""
    lines, comments, records, size = [], [], Records(), 0
    for first, block in blocks:
        top.append((first, block))
        for line in records.of(first, block):
            if COMMENT.match(line.text):
                comments.append(line)
            elif not is_empty(line.text):
                lines.append(line)
                size += len(line.text)
            if len(lines) == SAMPLE_LINES or (size > SAMPLE_CHARACTERS and len(lines) > 4):
                return lines, comments
        if first > MAX_TOP_LINES or len(top) > 100:
            if lines:
                break
            raise ValueError("found no numbers near the top; --skip-lines passes a long preamble")
    else:
        records.close()
    return lines, comments


def _skip_heading(line: Line, account: Account) -> None:
    if is_empty(line.text):
        account.skip("empty_lines")
    elif COMMENT.match(line.text):
        account.skip("comment_lines")
    else:
        account.skip("leading_lines", where=f"line {line.number}: {quoted(line.text)}")
