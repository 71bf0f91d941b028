import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from windsearch import WindsearchError, inspect_series
from windsearch.cli import app

TIMES = pd.date_range("2021-03-25", periods=200, freq="10min", name="time")


@pytest.fixture
def flawed(tmp_path):
    speed = pd.Series(np.random.default_rng(0).uniform(3, 9, 200).round(3), TIMES, name="speed")
    speed.iloc[10:18] = 0.0  # a calm, which is no frozen sensor
    speed.iloc[30:40] = 4.2
    speed.iloc[[50, 60]] = [-999, 120]
    path = tmp_path / "mast.csv"
    pd.concat([speed.drop(TIMES[70:75]), speed.iloc[:2]]).to_csv(path)
    return path


def test_every_planted_flaw_is_counted(flawed):
    facts = inspect_series(flawed)

    expected = {
        "rows": 197,
        "valid": 193,
        "steps": 200,
        "gaps": 3,
        "duplicates": 2,
        "missing_codes": 1,
        "implausible": 1,
        "calms": 8,
        "frozen_runs": 1,
        "frozen_steps": 10,
    }
    assert {key: facts[key] for key in expected} == expected
    assert facts["longest_gap"]["steps"] == 5
    assert facts["longest_clean"] == {
        "first_time": TIMES[75].isoformat(),
        "last_time": TIMES[-1].isoformat(),
        "steps": 125,
    }


def test_whole_numbers_that_repeat_for_hours_are_not_frozen():
    assert inspect_series(np.repeat([3, 4, 5, 4], 20))["frozen_runs"] == 0
    assert inspect_series(np.full(200, 4.0))["longest_clean"] is None


def test_the_command_prints_findings_or_json_and_draws(flawed, tmp_path):
    plot = tmp_path / "mast.svg"

    text = CliRunner().invoke(app, ["inspect", str(flawed)])
    data = CliRunner().invoke(app, ["inspect", str(flawed), "--json", "--plot", str(plot)])

    assert "96.5%: 193 of 200 steps" in text.stdout
    assert json.loads(data.stdout) == inspect_series(flawed)
    assert "Longest clean stretch" in plot.read_text()


def test_several_turbines_are_refused_until_chosen(tmp_path):
    path = tmp_path / "farm.csv"
    speeds = {"A": pd.Series(5.0, TIMES), "B": pd.Series(7.0, TIMES)}
    pd.concat(speeds, names=["turbine"]).rename("speed").to_csv(path)

    refusal = CliRunner().invoke(app, ["inspect", str(path)])
    each = CliRunner().invoke(app, ["inspect", str(path), "--where", "turbine=*", "--json"])

    assert refusal.exit_code == 1
    assert "--where turbine=VALUE" in refusal.stderr
    assert [facts["mean_ms"] for facts in json.loads(each.stdout)["series"]] == [5, 7]
    with pytest.raises(WindsearchError, match="one at a time"):
        inspect_series(path, where={"turbine": "*"})
