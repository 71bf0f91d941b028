"""Drawing a `Chart` and saving it, without pyplot and without changing matplotlib's settings."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import font_manager, patheffects, ticker
from matplotlib.figure import Figure
from matplotlib.text import Text

from windsearch.core.errors import WindsearchError
from windsearch.core.files import write_file
from windsearch.report import style
from windsearch.report.page import LOOK_AHEAD_LABEL, Chart

# Without dates, the same results give the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Type": None, "Format": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
_WIDE_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "Arial Unicode MS", "WenQuanYi Zen Hei")
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_VECTOR_POINTS = 1500


def render(chart: Chart, formats: Sequence[str] = ("svg", "pdf")) -> dict[str, bytes]:
    """The chart as a file's content in each format."""
    files = {}
    with _house_style():
        figure = Figure(figsize=chart.inches, layout="constrained")
        chart.draw(figure)
        _finish(figure, chart.look_ahead)
        if engine := figure.get_layout_engine():  # once, where saving would do it for each format
            engine.execute(figure)
            figure.set_layout_engine(None)
        for extension in sorted(formats, key=lambda name: name == "pdf"):
            if extension == "pdf":
                _outline_text(figure)
            content = io.BytesIO()
            figure.savefig(content, format=extension, metadata=_METADATA[extension])
            files[extension] = content.getvalue()
    return files


def save_chart(chart: Chart, path: Path) -> None:
    """Save in the format that ``path`` ends with."""
    extension = path.suffix.lower().lstrip(".")
    if extension not in _METADATA:
        raise WindsearchError(f"cannot draw {path}; end its name with .svg, .pdf or .png")
    write_file(path, render(chart, [extension])[extension])


@contextmanager
def _house_style() -> Iterator[None]:
    settings = style.SETTINGS | {"font.family": _fonts()}
    with matplotlib.style.context(settings, after_reset=True), warnings.catch_warnings():
        # An SVG keeps its text as text, so the viewer's fonts supply what ours lack.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@cache
def _fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed), "sans-serif"]


def _finish(figure: Figure, look_ahead: bool) -> None:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            # These would write their powers of ten as mathematics, which is switched off.
            if isinstance(axis.get_major_formatter(), ticker.LogFormatterMathtext):
                axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            if isinstance(axis.get_minor_formatter(), ticker.LogFormatterMathtext):
                axis.set_minor_formatter(_PlainMinorLabels())
        for points in axes.collections:
            if len(points.get_offsets()) > _MOST_VECTOR_POINTS:  # type: ignore[arg-type]
                points.set_rasterized(True)
    for text in figure.findobj(Text):
        text.set_text(_NOT_XML.sub(" ", text.get_text()))
    if look_ahead:
        stamp = f"Paper protocol: {LOOK_AHEAD_LABEL}"
        shared_label = figure.get_supxlabel()
        figure.supxlabel(
            f"{shared_label}\n{stamp}".strip(), color=style.LOOK_AHEAD, weight="bold", size=10
        )


def _outline_text(figure: Figure) -> None:
    """Publishers refuse Type 3 fonts, and embedding TrueType doubles the time of a report."""
    for text in figure.findobj(Text):
        text.set_path_effects(text.get_path_effects() or [patheffects.Normal()])


class _PlainMinorLabels(ticker.LogFormatter):
    """Labels the ticks that matplotlib would, as ordinary numbers."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and f"{x:g}"
