"""Where the header and the data are among the first rows of a file or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from windsearch.core.errors import WindsearchError
from windsearch.data.names import SpeedEvidence, is_time, speed_evidence, time_part
from windsearch.data.numbers import MISSING
from windsearch.data.stamps import CLOCK_SHAPE, DATE_SHAPE
from windsearch.data.table import distinct_names

Row = Sequence[str]

_NUMBER = re.compile(
    r"[(+\u2212-]?(?:\d*[.,]?\d+\.?|\d{1,3}(?:,\d{3})+\.\d+|\d{1,3}(?:[.'\xa0\u202f]\d{3})+(?:,\d+)?)"
    r"(?:[eE][+-]?\d+)?[-)]?(?: ?(?:m/s|km/h|mph|kts?|knots))?"
)
_UNIT_OR_STATISTIC = re.compile(
    r"(?i)[(\[].*[)\]]|#?(?:ts|rn|smp|avg|mean|max|min|std|sd|wvc|tot|units?|yr|mo|dy|hr|mn|utc|"
    r"deg\w*|°.?|%|c|k|v|m|hpa|mbar|[km]?wh?|(?:0\.1 ?)?(?:m/s|km/h|mph|kn|kts?|knots))"
)
_HEADER_REACH = 40


class Kind(Enum):
    EMPTY = 0
    WORD = 1
    NUMBER = 2
    TIME = 3


@lru_cache(maxsize=8192)
def kind_of(cell: str) -> Kind:
    if len(cell) > 60:
        return Kind.WORD
    if _NUMBER.fullmatch(cell.replace("\uff0e", ".")):
        return Kind.NUMBER
    if MISSING.fullmatch(cell):
        return Kind.EMPTY
    return Kind.TIME if DATE_SHAPE.fullmatch(cell) or CLOCK_SHAPE.fullmatch(cell) else Kind.WORD


@dataclass(frozen=True)
class Pattern:
    """The kind of cell that each column of the data usually holds."""

    kinds: tuple[Kind, ...]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Pattern":
        weights: Counter[int] = Counter()
        for row in rows:
            weights[len(row)] += _count_values(row) ** 2
        width = max(weights, key=weights.__getitem__)
        usual = [row for row in rows if len(row) == width and _count_values(row)]
        tallies = (
            Counter(kind for cell in cells if (kind := kind_of(cell)) is not Kind.EMPTY)
            for cells in zip(*usual, strict=True)
        )
        # On a tie the later row wins: it is further from the header.
        return cls(tuple(max(reversed(t), key=t.__getitem__, default=Kind.EMPTY) for t in tallies))

    def fits(self, row: Row) -> bool:
        """Whether ``row`` is a row of data, perhaps with missing values."""
        pairs = [
            (usual, kind_of(cell))
            for usual, cell in zip(self.kinds, row, strict=False)
            if usual in (Kind.NUMBER, Kind.TIME)
        ]
        if Kind.TIME in self.kinds:
            return (Kind.TIME, Kind.TIME) in pairs
        numbers = sum(kind is Kind.NUMBER for _, kind in pairs)
        words = sum(kind is Kind.WORD for _, kind in pairs)
        labelled = bool(pairs) and pairs[0][1] is Kind.WORD
        return not labelled and numbers >= max(1, words) and 2 * len(row) > len(self.kinds)


@dataclass(frozen=True)
class Layout:
    pattern: Pattern
    first_data_row: int
    header_row: int | None
    names: list[str]
    details: list[str]


def find_layout(rows: Sequence[Row], *, spaced: bool) -> Layout:
    """Lay out ``rows``, none of them blank. In a ``spaced`` file, names may contain spaces."""
    pattern = Pattern.of(spread(rows))
    anchor = next(
        (at for at in range(len(rows)) if all(map(pattern.fits, rows[at : at + 3]))), None
    )
    if anchor is None:
        anchor = next((at for at, row in enumerate(rows) if pattern.fits(row)), None)
    if anchor is None:
        raise WindsearchError(
            f"has no rows of numbers, only text such as {', '.join(rows[0])[:60]!r}; "
            "it needs a column of wind speeds, usually beside a column of times"
        )
    width = len(pattern.kinds)
    above = {
        at: _aligned(rows[at], pattern) if spaced else rows[at]
        for at in range(max(0, anchor - _HEADER_REACH), anchor)
        if not pattern.fits(rows[at])
    }
    merits = {at: merit for at, row in above.items() if (merit := _header_merit(row, pattern))}
    if not merits and _has_pandas_header(rows):
        return Layout(pattern, 1, 0, distinct_names([""] * width), [""] * width)
    if not merits:
        first = next(at for at in range(max(0, anchor - 5), anchor + 1) if pattern.fits(rows[at]))
        while first > 0 and all(kind_of(cell) is Kind.EMPTY for cell in rows[first - 1]):
            first -= 1
        return Layout(pattern, first, None, distinct_names([""] * width), [""] * width)
    header = max(merits, key=lambda at: (merits[at], at))
    if spaced and len(above[header]) != width:
        raise WindsearchError(
            f"its header has {len(above[header])} names but its rows have {width} values; "
            "separate the columns with commas or tabs"
        )
    first = header + 1
    while first in above and _describes_columns(rows[first]):
        first += 1
    described = [above[at] for at in range(header + 1, first)]
    if described and first + 1 < len(rows) and _gives_heights(rows[header], rows[first]):
        described.append([f"{height} m" for height in rows[first]])
        first += 1
    if header - 1 in above and _qualifies_columns(above[header - 1]):
        described.append(above[header - 1])
    described = [row for row in described if not spaced or len(row) == width]
    return Layout(pattern, first, header, *_name_columns(above[header], described, pattern))


def spread(items: Sequence) -> list:
    """A few of ``items``: some from all along, and the last, which a preamble cannot reach."""
    return [*items[: -20 : len(items) // 40 + 1], *items[-20:]]


def _count_values(row: Row) -> int:
    return sum(kind_of(cell) in (Kind.NUMBER, Kind.TIME) for cell in row)


def _describes_columns(row: Row) -> bool:
    """Whether a row under the header holds units or the like, and is not a row of gaps."""
    if len(row) == 1 and re.search(r"\d", row[0]):
        return _is_unit_row(row)
    return any(kind_of(cell) is Kind.WORD for cell in row) or _count_values(row) > 0


def _gives_heights(header: Row, row: Row) -> bool:
    """Whether ``row`` is the line of heights that NREL's SRW files have under their units."""
    fields = {name.lower() for name in header if name}
    is_srw = fields == {"temperature", "pressure", "speed", "direction"}
    return is_srw and all(cell.isdecimal() for cell in row if cell)


def _has_pandas_header(rows: Sequence[Row]) -> bool:
    """Whether the first row is the 0 that pandas writes above an unnamed series."""
    floats_follow = all("." in row[-1] for row in rows[1:50])
    return rows[0] == ["", "0"] or (rows[0] == ["0"] and len(rows) > 50 and floats_follow)


def _qualifies_columns(row: Row) -> bool:
    """Whether a row over the header holds units or names of groups, and is no title."""
    return not row[0] or _is_unit_row(row)


def _is_unit_row(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return 2 * sum(bool(_UNIT_OR_STATISTIC.fullmatch(cell)) for cell in cells) > len(cells)


def _header_merit(row: Row, pattern: Pattern) -> tuple[int, bool, float] | None:
    words = [cell for cell in row if kind_of(cell) is Kind.WORD]
    filled = [at for at, kind in enumerate(pattern.kinds) if kind is not Kind.EMPTY]
    coverage = sum(at < len(row) and row[at] != "" for at in filled) / len(filled)
    if not words or (coverage < 0.5) or (len(row) == 1 and len(filled) > 1):
        return None
    names_time = any(is_time(word) or time_part(word) for word in words)
    names_speed = any(speed_evidence(word) == SpeedEvidence.NAMED for word in words)
    is_setting = row[0].endswith((":", "=")) or (_count_values(row) > 0 and not names_time)
    familiar = names_time + names_speed + (coverage > 0.7) - 2 * is_setting
    return familiar, not _is_unit_row(row), coverage


def _aligned(words: Row, pattern: Pattern) -> Row:
    """The words of a header, joined or padded into one name for each column if that can be."""
    names = [word for word in words if word not in ("#", "%")]
    for belongs_to_previous in (
        lambda _, word: word[:1] in "([",
        lambda previous, _: previous.lower() in ("wind", "air", "max", "max.", "mean"),
    ):
        if len(names) >= len(pattern.kinds):
            joined = names[:1]
            for word in names[1:]:
                if belongs_to_previous(joined[-1], word):
                    joined[-1] += f" {word}"
                else:
                    joined.append(word)
            names = joined if len(joined) >= len(pattern.kinds) - 1 else names
    clocks = [
        at
        for at in range(1, len(pattern.kinds))
        if set(pattern.kinds[at - 1 : at + 1]) == {Kind.TIME}
    ]
    for at in clocks[:1]:
        lacking = len(pattern.kinds) - len(names)
        has_half = pattern.kinds[at + 1 : at + 2] == (Kind.WORD,)
        clock_named = at < len(names) and (is_time(names[at]) or time_part(names[at]))
        if lacking == has_half + (not clock_named):
            names[at:at] = ["time of day"] * (not clock_named)
            names[at + 1 : at + 1] = ["am or pm"] * has_half
    return names


def _name_columns(
    header: Row, described: list[Row], pattern: Pattern
) -> tuple[list[str], list[str]]:
    unnamed = [kind for kind in pattern.kinds[len(header) :] if kind is not Kind.EMPTY]
    if unnamed and not any(len(row) >= len(pattern.kinds) for row in described):
        raise WindsearchError(
            f"its header has {len(header)} names but its rows have {len(pattern.kinds)} values; "
            "name every column, and put quotes around numbers that contain the separator"
        )
    width = max(len(header), len(pattern.kinds))
    names = [" ".join(name.lstrip("#").split()) for name in header] + [""] * (width - len(header))
    details = [
        " ".join(row[at] for row in described if at < len(row)).strip() for at in range(width)
    ]
    for at in range(1, width):
        if not names[at] and details[at] and not is_time(names[at - 1]):
            names[at] = names[at - 1]  # a merged cell names every column beneath it
    shared = Counter(names)
    names = [
        f"{name} {detail}".strip() if not name or shared[name] > 1 else name
        for name, detail in zip(names, details, strict=True)
    ]
    return distinct_names(names), details
