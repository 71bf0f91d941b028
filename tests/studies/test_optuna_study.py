import numpy as np
import optuna
import pytest

import windsearch
from tests.studies.running import SMALL_SEARCH, run_study
from windsearch import WindsearchError
from windsearch.studies.cube import write_cube


def test_a_stored_study_has_the_searchs_trials_and_winner(tmp_path):
    cube = run_study(SMALL_SEARCH, tmp_path, {"validation.folds": 2})
    write_cube(cube, tmp_path)
    storage = f"sqlite:///{tmp_path}/study.db"

    windsearch.to_optuna(tmp_path, storage=storage)

    study = optuna.load_study(study_name=None, storage=storage)
    pruned = [trial.state == optuna.trial.TrialState.PRUNED for trial in study.trials]
    assert any(pruned) and pruned == (cube.state == "stopped").values.tolist()
    winner = cube.isel(trial=int(cube.chosen.argmax("trial")))
    assert study.best_value == winner.validation_relative_rmse
    assert study.best_params["embed.lags"] == winner.embed_lags
    assert np.mean(list(study.best_trial.intermediate_values.values())) == pytest.approx(
        study.best_value
    )
    with pytest.raises(WindsearchError, match="already holds"):
        windsearch.to_optuna(cube, storage=storage)


def test_a_sweep_with_two_objectives_gives_each_series_its_front(tmp_path):
    wind = windsearch.read_series()
    changes = {"objectives": ["mape", "direction"], "searcher": "imoda", "seeds": 2}
    cube = run_study(SMALL_SEARCH, tmp_path, changes, data=[wind[:800], wind[3000:3800]])

    study = windsearch.to_optuna(cube, "series-2")

    front = np.flatnonzero(cube.on_front.sel(series="series-2")).tolist()
    assert [trial.number for trial in study.best_trials] == front
    with pytest.raises(WindsearchError, match="series-1, series-2"):
        windsearch.to_optuna(cube)
