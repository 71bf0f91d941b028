"""Which columns hold the time, and what instant each row stands for."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from windsearch.core.errors import WindsearchError
from windsearch.data import repairs, stamps
from windsearch.data.durations import parse_duration
from windsearch.data.names import (
    SpeedEvidence,
    is_of_extreme,
    is_time,
    plain,
    speed_evidence,
    time_part,
)
from windsearch.data.numbers import MISSING, holds_numbers, parse_numbers
from windsearch.data.options import ReadOptions, parse_timezone
from windsearch.data.stamps import CLOCK_SHAPE, DATE_SHAPE, DAY, Stamps
from windsearch.data.table import Column, Table, list_columns

_ELAPSED = re.compile(r"(?:elapsed time|elapsed|time|t) (s|sec|seconds|min|minutes|h|hours)")
_REMEDY = (
    "name the columns of date and time with --time-column, or pass --time-column none "
    "and --step to take the rows as evenly spaced"
)


@dataclass(eq=False)
class Times:
    columns: list[Column]
    stamps: Stamps
    dated: bool = True
    """False where time is counted from an unknown start, so that the dates are nominal."""


def find_times(table: Table, options: ReadOptions) -> Times | None:
    """The time of every row, or ``None`` for a table that has no times."""
    times = _read_times(table, options)
    if times is None or not times.dated:
        return times
    found = repairs.close_days(times.stamps)
    if options.date_order is None:
        found = repairs.swap_back(found)
    return _with_zone_column(table, replace(times, stamps=found))


def _read_times(table: Table, options: ReadOptions) -> Times | None:
    asked = options.time_column
    if asked is not None and asked.lower() == "none":
        return None
    columns = [column for column in table.columns if column is not table.speed]
    if asked is not None:
        whole = any(column.name == asked for column in columns)
        names = [asked] if whole else asked.split(",")
        columns = [table.find(name.strip(), "--time-column") for name in names]
    parts = _time_parts(columns)
    if asked is not None and len(columns) > 2 and "year" not in parts:
        parts = dict(
            zip(("year", "month", "day", "hour", "minute", "second"), columns, strict=False)
        )
    dates = _dated_columns(columns, options, trusted=asked is not None)
    # A column of whole stamps beats one of dates alone, and UTC beats local time.
    dates.sort(key=lambda times: (not _has_time_of_day(times), times.stamps.offset is None))
    if dates and _has_time_of_day(dates[0]):
        dates[0].stamps.notes += [f"times from {dates[0].columns[0].name!r}"] * (len(dates) > 1)
        return dates[0]
    date = _date_from_parts(parts) or (dates[0] if dates else _numbered_days(parts))
    if date is None:
        if elapsed := _elapsed(columns):
            return elapsed
        _refuse_unread_times(columns, insist=asked is not None)
        return None
    others = [column for column in columns if column not in date.columns]
    clock = _time_of_day(others, parts, trusted=asked is not None)
    # With a row a day, hours that wander are those of sunshine or sunrise.
    daily = np.unique(date.stamps.wall).size == len(table) and asked is None
    if clock is None or (daily and _has_time_of_day(clock)):
        return date
    wall = repairs.carry_dates_down(date.stamps.wall) + clock.stamps.wall
    offset = date.stamps.offset if clock.stamps.offset is None else clock.stamps.offset
    joined = replace(date.stamps, wall=wall, offset=offset)
    return Times(date.columns + clock.columns, joined, date.dated)


def _with_zone_column(table: Table, times: Times) -> Times:
    """Take offsets such as ``+01:00`` or ``CEST`` from a column of their own."""
    for column in table.columns if times.stamps.offset is None else ():
        named = re.search(r"zone|\btz\b|utc offset", plain(column.name))
        if named and _share_matching(column, re.compile(r"[A-Z]{3,4}|[+-]\d\d:?\d\d")) > 0.9:
            offset = stamps.parse_clocks(pc.utf8_replace_slice(column.cells, 0, 0, "0:00 ")).offset
            if offset is not None:
                return Times([*times.columns, column], replace(times.stamps, offset=offset))
    return times


def to_instants(found: Stamps, rows: np.ndarray, timezone: str | None) -> np.ndarray:
    """The times of ``rows``, oldest first: in UTC if their zone is known, else as written."""
    wall = found.wall[rows]
    offset = np.full(wall.size, np.nan) if found.offset is None else found.offset[rows]
    bare = np.isnan(offset) & np.isfinite(wall)
    if timezone is None:
        if found.offset is not None and bare.sum() > max(1, 0.05 * wall.size):
            raise WindsearchError(
                f"some times carry an offset from UTC and others, such as "
                f"{stamps.show_time(wall[bare][0])}, do not; give their zone with --timezone"
            )
        return wall if found.offset is None else wall - offset
    instants = wall - offset
    local = wall[bare]
    # The hour that autumn repeats is summer time until the clock has stepped back.
    first_pass = local > np.maximum.accumulate(np.concatenate([[-np.inf], local]))[:-1]
    index = pd.DatetimeIndex(local.astype(np.int64).astype("datetime64[ms]"))
    zoned = index.tz_localize(parse_timezone(timezone), ambiguous=first_pass, nonexistent="NaT")
    instants[bare] = stamps.from_timestamps(pa.array(zoned)).wall
    return instants


def _has_time_of_day(times: Times) -> bool:
    wall = times.stamps.wall[:5000]
    return np.unique(wall[np.isfinite(wall)] % DAY).size > 1


def _share_matching(column: Column, shape: re.Pattern[str]) -> float:
    if not pa.types.is_large_string(column.sample.type):
        return 0.0
    cells = [cell for cell in column.sample[::5].to_pylist() if not MISSING.fullmatch(cell)]
    return sum(bool(shape.fullmatch(cell[:80])) for cell in cells) / max(1, len(cells))


def _dated_columns(columns: list[Column], options: ReadOptions, trusted: bool) -> list[Times]:
    date_order = options.date_order
    found, doubts = [], []
    for position, column in enumerate(columns):
        read = None
        if pa.types.is_timestamp(column.sample.type):
            read = stamps.from_timestamps(column.cells)
        elif _share_matching(column, DATE_SHAPE) > 0.5:
            try:
                read = _parse_text(column, date_order)
            except WindsearchError as doubt:
                doubts.append(doubt)
        elif trusted or is_time(column.name) or _may_be_stamps(column, position):
            read = stamps.from_numbers(parse_numbers(column.cells, small=True).values, date_order)
        if read is not None:
            says_utc = re.search(r"\b(?:utc|gmt)$", plain(column.name))
            if says_utc and read.offset is None and options.timezone is None:
                read.offset = np.zeros(read.wall.size)
            found.append(Times([column], read))
    if doubts and not any(map(_has_time_of_day, found)):
        raise doubts[0]
    # Numbers under an unknown name are times only if nothing else is.
    found = [times for times in found if not _is_guess(times.columns[0])] or found
    found = [times for times in found if not is_of_extreme(times.columns[0].name)] or found
    # Some instruments count seconds from an epoch of their own, beside the date in words.
    written = [times for times in found if not holds_numbers(times.columns[0].sample)]
    if reference := next(filter(_has_time_of_day, written), None):
        found = [times for times in found if times in written or _agree(times, reference)]
    # A commissioning date or a time of export repeats; the time of a measurement moves on.
    variety = [np.unique(times.stamps.wall[:5000]).size for times in found]
    return [times for times, n in zip(found, variety, strict=True) if n >= 0.9 * max(variety)]


def _parse_text(column: Column, date_order: str | None) -> Stamps:
    """Where the dates leave their order open, a header such as ``Date (MM/DD/YYYY)`` gives it."""
    try:
        return stamps.parse_stamps(column.cells, date_order)
    except stamps.AmbiguousDatesError:
        label = f"{column.name} {column.details}".lower()
        form = re.search(r"\b([dmy])\1*[-/.]([dm])\2*[-/.]([dy])\3*\b", label)
        if form is None or (order := "".join(form.groups())) not in ("dmy", "mdy", "ymd"):
            raise
        return stamps.parse_stamps(column.cells, order)


def _agree(one: Times, other: Times) -> bool:
    return bool(np.any(np.abs(one.stamps.wall - other.stamps.wall) < DAY))


def _is_guess(column: Column) -> bool:
    return not is_time(column.name) and holds_numbers(column.sample)


def _may_be_stamps(column: Column, position: int) -> bool:
    """Whether an unnamed column's numbers are too large or too fine for a row counter."""
    if position > 3 or (column.name != "t" and speed_evidence(column.name) != SpeedEvidence.NONE):
        return False
    values = parse_numbers(column.sample, small=True).values
    values = values[np.isfinite(values)]
    if values.size < 3 or np.ptp(values) == 0 or np.all(np.diff(values[:30]) == 1):
        return False
    steps = np.diff(values)
    ordered = max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9
    if position > 0:  # a meter's readings rise too, but not evenly
        ordered = ordered and np.unique(steps[:50]).size <= 5 and np.median(values) > 1e7
    return bool(ordered and (np.median(values) > 1e7 or np.any(values % 1)))


def _time_parts(columns: list[Column]) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in columns:
        part = time_part(column.name)
        if part == "month or minute":
            upper = "MM" in column.name and any("mm" in other.name for other in columns)
            is_month = "month" not in parts and (upper or "hour" not in parts)
            part = "month" if is_month else "minute"
        if plain(column.name) == "min" and any(plain(other.name) == "max" for other in columns):
            continue
        if part is not None and holds_numbers(column.sample):
            parts.setdefault(part, column)
    return parts


def _numbers(column: Column) -> np.ndarray:
    return parse_numbers(column.cells, small=True).values


def _date_from_parts(parts: dict[str, Column]) -> Times | None:
    if {"year", "month", "day"} <= parts.keys():
        columns = [parts["year"], parts["month"], parts["day"]]
        return Times(columns, Stamps(stamps.from_calendar(*map(_numbers, columns))))
    day_of_year = parts.get("day of year") or parts.get("day")
    if "year" in parts and day_of_year is not None:
        year, day = _numbers(parts["year"]), _numbers(day_of_year)
        new_year = stamps.from_calendar(year, np.ones(year.size), np.ones(year.size))
        elapsed = np.round((np.where((day >= 1) & (day < 367), day, np.nan) - 1) * 86_400)
        return Times([parts["year"], day_of_year], Stamps(new_year + elapsed * stamps.SECOND))
    return None


def _elapsed(columns: list[Column]) -> Times | None:
    """Times such as ``time (s)``, counted from an unknown start."""
    for column in columns:
        unit = _ELAPSED.fullmatch(plain(f"{column.name} {column.details}"))
        if unit and holds_numbers(column.sample):
            elapsed = _numbers(column) * parse_duration(f"1 {unit[1]}")
            wall = np.round(np.where(np.abs(elapsed) < 1e10, elapsed, np.nan) * stamps.SECOND)
            return Times([column], Stamps(stamps.NOMINAL_START + wall), dated=False)
    return None


def _numbered_days(parts: dict[str, Column]) -> Times | None:
    # On its own, DD is the wind's direction.
    if "day" not in parts or {"year", "month"} & parts.keys() or plain(parts["day"].name) == "dd":
        return None
    day = _numbers(parts["day"])
    wall = stamps.NOMINAL_START + np.where((day >= 0) & (day < 1e5), day - 1, np.nan) * DAY
    return Times([parts["day"]], Stamps(wall, None, ["days are numbered, not dated"]), dated=False)


def _time_of_day(columns: list[Column], parts: dict[str, Column], trusted: bool) -> Times | None:
    # Of several clocks, the time of the gust or of the maximum is not the row's own.
    columns = [c for c in columns if trusted or speed_evidence(c.name) != SpeedEvidence.DENIED]
    for column in columns:
        if _share_matching(column, CLOCK_SHAPE) > 0.5 and "hour" not in parts:
            halves = [c for c in columns if _share_matching(c, re.compile("(?i)[ap]m")) > 0.9][:1]
            cells = [c.cells for c in (column, *halves)]
            joined = pc.binary_join_element_wise(*cells, pa.scalar("", pa.large_string()))
            return Times([column, *halves], stamps.parse_clocks(joined))
    named = [c for c in columns if (trusted or is_time(c.name)) and holds_numbers(c.sample)]
    first = parts.get("hour") or next(iter(named), None)
    if first is None:
        return None
    hour = _numbers(first)
    used = [first, *(parts[part] for part in ("minute", "second") if part in parts)]
    minute, second = (
        _numbers(parts[part]) if part in parts else np.zeros(hour.size)
        for part in ("minute", "second")
    )
    largest = np.quantile(hour[np.isfinite(hour)], 0.98, method="higher")
    if largest > 2400:
        hour, minute, second = hour // 10_000, hour // 100 % 100, hour % 100
    elif largest > 24 or plain(first.name) in ("hhmm", "hrmn", "hr mn"):
        hour, minute = hour // 100, hour % 100
    elif largest <= 1 and np.any(hour % 1 > 0):
        hour = hour * 24  # a spreadsheet's fraction of a day
    wall = np.round(stamps.from_clock(hour, minute, second), -3)
    return Times(used, Stamps(wall))


def _refuse_unread_times(columns: list[Column], insist: bool) -> None:
    """Taking rows as evenly spaced would close up their gaps, so times may not go unread."""
    for column in columns:
        if holds_numbers(column.sample):
            steps = np.diff(_numbers(column)) if is_time(column.name) else np.zeros(0)
            suspect = time_part(column.name) in ("year", "month", "day", "hour") or (
                steps.size > 0 and not (steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01))
            )
            suspect = suspect and not is_counter(column)
        else:
            dated = re.compile(r".*\d[-/:.]\w+[-/:.]\d.*|.*\d:\d\d.*")
            suspect = is_time(column.name) or _share_matching(column, dated) > 0.5
        if suspect or insist:
            example = next((cell for cell in column.sample.to_pylist() if cell != ""), "")
            raise WindsearchError(
                f"cannot make a date and time of {list_columns([column])}, which holds "
                f"{str(example)[:60]!r}; write times as in 2024-01-31 13:40, {_REMEDY}"
            )


def is_counter(column: Column) -> bool:
    """Whether the column only numbers the rows."""
    head = parse_numbers(column.sample[:100], small=True).values
    if head.size < 3 or not np.all(np.diff(head) == 1):
        return False
    return bool(np.nanmin(np.diff(_numbers(column))) >= 1)
