"""Another package's stages and optimizer, found through entry points on Ray workers too."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import xarray as xr

import windsearch

STUDY = """
pipeline: {window: 64, decompose: smoothing, model: analogues}
train: 500
test: 100
searcher: climber
trials: 12
space:
  decompose.width: [3, 9]
  model.neighbours: {low: 2, high: 40}
"""


def test_a_plugin_is_listed_searched_on_ray_and_forecasts(tmp_path):
    install = ["pip", "install", "--quiet", "--no-index", "--no-deps", "--no-build-isolation"]
    source = Path(__file__).with_name("plugin")
    subprocess.run([sys.executable, "-m", *install, "-t", tmp_path / "site", source], check=True)
    (tmp_path / "study.yaml").write_text(STUDY)
    windsearch.read_series()[:-100].to_csv(tmp_path / "latest.csv")

    def command(*arguments):
        return subprocess.check_output(
            [sys.executable, "-m", "windsearch", *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
            text=True,
        )

    assert "How many situations" in command("list", "analogues")
    summary = json.loads(command("search", "study.yaml", "--out", "out", "--json"))
    [live] = json.loads(command("forecast", "out", "--data", "latest.csv", "--json"))

    assert summary["results"][0]["winner"] == "smoothing, analogues"
    assert (pd.read_csv(tmp_path / "out" / "trials.csv").state == "complete").sum() == 12
    backtest = xr.load_dataset(tmp_path / "out" / "results.nc").forecast[0, 0, 0].item()
    assert abs(live["forecast"] - backtest) < 1e-8
