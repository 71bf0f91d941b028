"""Delimited text to a table.

Arrow's string kernels do the splitting. CSV parsers lose line numbers, and let one stray quote
or ragged row swallow or shift its neighbours.
"""

import csv
import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from windsearch.core.errors import WindsearchError
from windsearch.data import limits
from windsearch.data.layout import Kind, Layout, find_layout, kind_of, spread
from windsearch.data.legends import apply_legends
from windsearch.data.numbers import decimal_mark
from windsearch.data.table import Column, Table, counted, sample_rows

_HEAD_LINES = 2000
_FOOTER_LINES = 60
_LONGEST_LINE = 100_000
_QUOTED_ROW = re.compile(r'"(?=[^"]*\d:\d\d[^"]*[,;])[^"]*"')
_HIDDEN_SEPARATOR = "\x01"
"""Stands for the separator inside a quoted cell while lines are split."""


def read_text(data: bytes, separator: str | None = None) -> Table:
    """The table in UTF-8 ``data``, whose separator is found unless given."""
    limits.check_limit(data.count(b"\n"), limits.MAX_STEPS, "lines")
    lines = pc.split_pattern(pa.array([data], pa.large_binary()), "\n").values
    lines = lines.view(pa.large_string())
    limits.check_limit(pc.max(pc.binary_length(lines)).as_py(), _LONGEST_LINE, "bytes in a line")
    head = _head(lines)
    if head and all(_QUOTED_ROW.fullmatch(line) for _, line in spread(head)[-3:]):
        lines = pc.replace_substring(lines, '"', "")  # saved from one column of a spreadsheet
        head = _head(lines)
    separator = separator or _find_separator([line for _, line in head])
    limits.check_limit(data.count(separator.encode()), limits.MAX_CELLS, "cells")
    head = [(end, line) for end, line in head if line.strip(f'" \t{separator}')]
    rows = _LazyRows([line for _, line in head], separator)
    if not head:
        raise WindsearchError("is empty; it needs a column of wind speeds")
    limits.check_limit(max(map(len, spread(rows))), limits.MAX_COLUMNS, "columns")
    layout = find_layout(rows, spaced=separator == " ")
    above = head[: layout.first_data_row]
    begin, stop = above[-1][0] if above else 0, _end_of_data(lines, layout, separator)
    cut_short = begin < stop == len(lines) and _is_cut_short(lines[begin:], separator)
    body = lines[begin : max(begin, stop - cut_short)]
    table = _split_body(body, begin, layout, separator, quoted=b'"' in data)
    table.notes += ["unfinished last line left out"] * cut_short
    table.remarks = [line for at, (_, line) in enumerate(above) if at != layout.header_row]
    table.remarks += lines[stop:].to_pylist()
    table.decimal = decimal_mark(cell for row in spread(rows[len(above) :]) for cell in row)
    apply_legends(table)
    return table


class _LazyRows(Sequence):
    """Lines that are split only when looked at, as few of them are."""

    def __init__(self, lines: list[str], separator: str) -> None:
        self._lines = lines
        self._separator = separator

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, at: int | slice) -> Sequence:
        if isinstance(at, slice):
            return _LazyRows(self._lines[at], self._separator)
        return _split_line(self._lines[at], self._separator)


def _split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _head(lines: pa.Array) -> list[tuple[int, str]]:
    """The first lines, each with its number. A quoted name may run over a line end."""
    head: list[tuple[int, str]] = []
    for number, line in enumerate(lines[:_HEAD_LINES].to_pylist(), 1):
        continued = head and head[-1][1].count('"') % 2 and '"' in line
        if continued and not re.match(r"\W*\d", line) and len(head[-1][1] + line) < _LONGEST_LINE:
            line = f"{head.pop()[1]} {line}"
        if line.strip():
            head.append((number, line))
    return head


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves the most digits in cells that read as numbers or times."""
    sample = spread(lines)
    present = [mark for mark in "\t;|, " if mark == "\t" or any(mark in line for line in sample)]
    scores = {
        mark: sum(
            sum(map(str.isdigit, cell))
            for line in sample
            for cell in _split_line(line, mark)[:200]
            if kind_of(cell) in (Kind.NUMBER, Kind.TIME)
        )
        for mark in present
    }
    close = [mark for mark in present if scores[mark] >= 0.9 * max(scores.values())]
    usual = [mark for mark in close if 2 * sum(mark in line for line in sample) > len(sample)]
    if "\t" in close and set(usual) <= {",", " "}:
        # "5,3" is one number, unless the header has a comma too or it is far too large.
        titles = [line for line in lines[:50] if re.search(r"[^\W\d]{2}", line)]
        if (
            "," in usual
            and titles
            and "," in titles[-1]
            and all("," in line for line in sample[-9:])
        ):
            return ","
        return "," if "," in usual and re.match(r"\d{4,},", sample[-1]) else "\t"
    return (usual or [max(close, key=scores.__getitem__)])[0]


def _end_of_data(lines: pa.Array, layout: Layout, separator: str) -> int:
    """The index past the last line of data, before any footer."""
    tail = lines[-_FOOTER_LINES:].to_pylist()
    for back, line in enumerate(reversed(tail)):
        row = _split_line(line, separator)
        is_gap = len(row) == 1 == len(layout.names) and line and kind_of(row[0]) is Kind.EMPTY
        # Rows whose times cannot be read are no footer: they are counted later.
        mistimed = any(
            kind is Kind.TIME and cell[:1].isdecimal()
            for kind, cell in zip(layout.pattern.kinds, row, strict=False)
        )
        if is_gap or mistimed or layout.pattern.fits(row):
            return len(lines) - back
    return len(lines)


def _is_cut_short(lines: pa.Array, separator: str) -> bool:
    """Whether the last line stops early, as when a logger is still writing it."""
    *before, last = (_split_line(line, separator) for line in lines[-200:].to_pylist())
    if before and len(last) < min(map(len, before)):
        return True
    decimals = [len(re.sub(r"^[^.,]*", "", row[-1])) for row in (*before, last)]
    fixed = len(before) >= 20 and len(set(decimals[:-1])) == 1
    return fixed and decimals[-1] < decimals[0] and kind_of(last[-1]) is Kind.NUMBER


def _split_body(
    lines: pa.Array, before: int, layout: Layout, separator: str, quoted: bool
) -> Table:
    numbers = np.arange(len(lines)) + before + 1
    blank = _flags(pc.equal(pc.ascii_trim(lines, f' \t"{separator}'), ""))
    if len(layout.names) == 1 and not (blank[1::2].all() or blank[::2].all()):
        blank = np.logical_and.accumulate(_flags(pc.equal(lines, "")))  # later ones are gaps
    if blank.any():
        lines, numbers = lines.filter(~blank), numbers[~blank]
    if quoted:
        lines = _unquoted(lines, separator)
    if separator == " ":
        split = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    else:
        split = pc.split_pattern(lines, separator)
    offsets = split.offsets.to_numpy()
    starts, widths = offsets[:-1], np.diff(offsets)
    ragged = _ragged_rows(lines, widths, layout, separator)
    table = Table([], numbers, row_word="line")
    if ragged.any():
        _report_ragged(table, ragged, widths, len(layout.names))
        # The leading cell is kept, as it cannot have shifted; a time there marks the gap.
        widths = np.where(
            ragged, len(layout.names) > 1 and Kind.TIME in layout.pattern.kinds, widths
        )

    def cells(position: int, rows: np.ndarray | slice = slice(None)) -> pa.Array:
        taken = split.values.take(pa.array(starts[rows] + position, mask=widths[rows] <= position))
        text = pc.utf8_trim_whitespace(taken.fill_null(""))
        return pc.replace_substring(text, _HIDDEN_SEPARATOR, separator) if quoted else text

    if widths.size and any(not name.startswith("column ") for name in layout.names[widths.max() :]):
        table.notes.append(
            "every line is shorter than the header, so its last columns taken as empty"
        )
    sampled = sample_rows(len(lines))
    table.columns = [
        Column(name, partial(cells, position), details, cells(position, sampled))
        for position, (name, details) in enumerate(zip(layout.names, layout.details, strict=True))
    ]
    return table


def _flags(booleans: pa.Array) -> np.ndarray:
    return booleans.to_numpy(zero_copy_only=False)


def _unquoted(lines: pa.Array, separator: str) -> pa.Array:
    simple = rf'^(?:[^"]*"[^"\{separator}]+"|[^"]*"")*[^"]*$' if separator != " " else '^[^"]*$'
    awkward = pc.invert(pc.match_substring_regex(lines, simple))
    rejoined = [
        separator.join(
            cell.replace(separator, _HIDDEN_SEPARATOR) or "-"
            for cell in _split_line(line, separator)
        )
        for line in lines.filter(awkward).to_pylist()
    ]
    lines = pc.replace_with_mask(lines, awkward, pa.array(rejoined, pa.large_string()))
    return pc.replace_substring(lines, '"', "")


def _ragged_rows(lines: pa.Array, widths: np.ndarray, layout: Layout, separator: str) -> np.ndarray:
    """Marks rows whose cells may sit in the wrong columns."""
    width, usual = len(layout.names), len(layout.pattern.kinds)
    if separator == " ":
        return widths != usual
    ragged = widths > width
    if ragged.any():
        filled = pc.count_substring(pc.ascii_rtrim(lines, f" {separator}"), separator)
        ragged = filled.to_numpy() >= width
    # Some writers leave out trailing empty cells as a habit; a rare short row is damage.
    short = widths < min(width, usual)
    return ragged | short if short.sum() <= max(1, 0.01 * short.size) else ragged


def _report_ragged(table: Table, ragged: np.ndarray, widths: np.ndarray, width: int) -> None:
    first, count = int(np.argmax(ragged)), int(ragged.sum())
    if count > max(10, 0.1 * ragged.size):
        raise WindsearchError(
            f"{table.place(first)} has {widths[first]} values for {width} columns, and "
            f"{count:,} lines are like it; give every line one value for each column, and put "
            "quotes around values that contain the separator"
        )
    table.notes.append(
        f"{counted(count, 'line')} with too many or too few values left out "
        f"(first: {table.place(first)})"
    )
