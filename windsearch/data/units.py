"""Units of speed, as headers and users spell them."""

import re
import unicodedata
from typing import NamedTuple

from windsearch.core.errors import WindsearchError


class Unit(NamedTuple):
    name: str
    in_ms: float
    """One of this unit, in m/s."""


METRES_PER_SECOND = Unit("m/s", 1.0)

_PER = r"\s*(?:/|per|_per_|_)\s*"
_SECOND = r"s(?:ec(?:ond)?s?|eg|ek)?"
_HOUR = r"(?:h(?:r|our)?|u|t|std)"
_INVERSE = r"\s*(?:\*\*|\^)?\s*[-\u2212\u207b][1\u00b9]"
_METRE = r"(?:m|met(?:er|re)s?)"
_KILOMETRE = r"(?:km|kilomet(?:er|re)s?)"
_KNOTS = r"knots?|kn?ts?|kns?|sknt|knoten|knopen|nudos|nós|nodi|knop|节|n(?:oe|œ)uds"
_SPELLINGS = {
    Unit("km/h", 1 / 3.6): rf"{_KILOMETRE}{_PER}{_HOUR}|km[ .]?hr?(?:{_INVERSE})?|km?ph|k\.p\.h|"
    r"(?:公里|千米)[/每]小?时|км/ч",
    Unit("mph", 0.44704): rf"mph|m\.p\.h|mi(?:les?)?(?:{_PER}{_HOUR}|[ .]hr?{_INVERSE})",
    Unit("knots", 1852 / 3600): _KNOTS,
    Unit("ft/s", 0.3048): rf"(?:ft|feet){_PER}{_SECOND}|fps",
    Unit("cm/s", 0.01): rf"cm{_PER}{_SECOND}|cm[ .]?s{_INVERSE}",
    Unit("0.1 m/s", 0.1): rf"dm{_PER}{_SECOND}|(?:0[.,]1|tenths)[ _]?ms|\(tenths\)",
    METRES_PER_SECOND: rf"{_METRE}{_PER}{_SECOND}|m[ .*·]?s{_INVERSE}|mps|米/秒|м/с",  # noqa: RUF001
}
_SCALE = r"(?:(?P<scale>0[.,]0*1|1/10+|10\^?-1|tenths?(?: of)?(?: an?)?)[ _*]*)?"
_MULTIPLIED = r" ?[*x/\u00d7] ?(?P<multiplied>10+|0[.,]0*1)\b"
_PATTERNS = {
    unit: re.compile(rf"{_SCALE}(?<![a-z])(?:{spelling})(?:{_MULTIPLIED}|(?![a-z]))")
    for unit, spelling in _SPELLINGS.items()
}


def find_unit(text: str) -> Unit | None:
    """The unit of speed that a header or a description mentions, if any."""
    return next(iter(find_units(text)), None)


def find_units(text: str) -> list[Unit]:
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).lower()
    text = re.sub(r"(speed|spd|wind|ws|avg)(?=mph|km|kph|kts?\b|kn)", r"\1 ", text)
    return [
        _scaled(unit, match["scale"] or match["multiplied"])
        for unit, pattern in _PATTERNS.items()
        if (match := pattern.search(text))
    ]


def parse_unit(text: str) -> Unit:
    """The unit that ``text`` names and nothing besides."""
    for unit, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text.strip().lower()):
            return _scaled(unit, match["scale"] or match["multiplied"])
    raise WindsearchError(
        f"unknown unit {text!r}; give --unit one of "
        "m/s, knots, km/h, mph, ft/s, cm/s, or a multiple such as '0.1 m/s'"
    )


def _scaled(unit: Unit, scale: str | None) -> Unit:
    if scale is None:
        return unit
    factor = 0.1 if scale.startswith("tenth") else 10.0 ** -scale.count("0")
    return Unit(f"{factor:g} {unit.name}", factor * unit.in_ms)
