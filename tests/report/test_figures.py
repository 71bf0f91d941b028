import itertools
import xml.etree.ElementTree as ET
from dataclasses import replace

import matplotlib
import pytest

from tests.report.examples import HOSTILE
from windsearch.core.errors import WindsearchError
from windsearch.report import style
from windsearch.report.figures import render, save_chart
from windsearch.report.page import Chart


def chart(label="Speed", scale="linear"):
    def draw(figure):
        axes = figure.subplots()
        axes.plot([0, 1], [0.001, 1000])
        axes.set(xlabel=label, yscale=scale, xticks=[])

    return Chart("line", "A line.", draw)


def texts(svg):
    return [element.text for element in ET.fromstring(svg).iterfind(".//{*}text")]


@pytest.mark.filterwarnings("error")
def test_names_are_drawn_as_they_are_without_a_warning(caplog):
    names = [name[:70] for name in HOSTILE]

    files = render(chart("\n".join([*names, "a\x01b"])), ["pdf", "svg"])

    assert {*names, "a b"} <= set(texts(files["svg"]))
    assert b"/Type3" not in files["pdf"]
    assert not caplog.records


def test_a_look_ahead_chart_is_stamped():
    svg = render(replace(chart(), look_ahead=True), ["svg"])["svg"]

    assert "Paper protocol: uses future data" in texts(svg)


def test_a_logarithmic_axis_has_plain_numbers():
    labels = texts(render(chart(scale="log"), ["svg"])["svg"])

    assert {"0.01", "100"} <= set(labels)
    assert not any("$" in label for label in labels)


def test_the_users_settings_neither_change_a_figure_nor_are_changed():
    plain = render(chart())
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "axes.facecolor": "red"}):
        before = matplotlib.rcParams.copy()

        assert render(chart()) == plain
        assert matplotlib.rcParams.copy() == before


def test_a_chart_is_saved_in_the_format_of_its_name(tmp_path):
    save_chart(chart(), tmp_path / "line.PNG")

    assert (tmp_path / "line.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(WindsearchError, match=r"\.svg, \.pdf or \.png"):
        save_chart(chart(), tmp_path / "line.doc")


@pytest.mark.parametrize("count", [1, 8, 18, 56])
def test_names_get_different_looks_whatever_their_order(count):
    names = [f"optimizer {number}" for number in range(count)]

    looks = style.looks(names)

    assert looks == style.looks(reversed(names))
    assert all(a != b for a, b in itertools.combinations(looks.values(), 2))
    assert len({look["color"] for look in looks.values()}) == min(count, 8)
