"""Excel sheets as lines of text, so that they share the text reader's handling of headers."""

import datetime as dt
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import IO, Any

from windsearch.data import limits

SEPARATOR = "\t"
_MAX_ROWS = 1 << 20  # Excel's own limit


def xlsx_sheets(file: IO[bytes]) -> dict[str, Callable[[], bytes]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions it drops
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # exporters often declare a wrong size
    return {sheet.title: partial(_as_text, sheet.values) for sheet in book.worksheets}


def xls_sheets(data: bytes) -> dict[str, Callable[[], bytes]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Iterator[list[object]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: partial(_as_text, rows(sheet)) for sheet in book.sheets()}


def _as_text(rows: Iterable[Sequence[object]]) -> bytes:
    lines, widths, size = [], [], 0
    with warnings.catch_warnings(action="ignore"):
        for row in rows:
            lines.append(SEPARATOR.join(map(_cell_text, row)).rstrip(SEPARATOR))
            widths.append(lines[-1].count(SEPARATOR))
            size += len(lines[-1]) + len(row)
            limits.check_limit(len(lines), _MAX_ROWS, "rows in a sheet")
            limits.check_limit(size, limits.MAX_BYTES, "bytes when unpacked")
    widest = max(widths, default=0)
    limits.check_limit(widest * len(lines), limits.MAX_CELLS, "cells")
    padded = (line + SEPARATOR * (widest - n) for line, n in zip(lines, widths, strict=True))
    return "".join(f"{line}\n" for line in padded).encode(errors="replace")


def _cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return " ".join(cell.replace('"', "").split())
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from passing for thousands beside text such as 5,3.
        return (
            f"{cell:.4f}" if cell % 1 and round(cell, 3) == cell else repr(cell).removesuffix(".0")
        )
    if isinstance(cell, dt.datetime) and cell.date() == dt.date(1900, 1, 1):
        cell = cell - dt.datetime(1899, 12, 31)  # how Excel keeps 24:00
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)
