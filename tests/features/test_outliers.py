import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import DBSCAN
from sklearn.preprocessing import scale

from windsearch.features.outliers import dbscan_outliers

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("with_power", [False, True])
@pytest.mark.parametrize(("eps", "min_points"), [(0.5, 5), (0.15, 8), (0.1, 2)])
def test_outliers_are_scikit_learns_noise(with_power, eps, min_points):
    rng = np.random.default_rng(0)
    speed = (8 * rng.weibull(2, size=800)).round(1)
    power = np.clip(speed, 3, 12) ** 3 + 60 * rng.standard_t(2, size=800)
    speed[100:110] = speed[300] = power[500] = np.nan
    series = pd.Series(speed)
    departure = (series - series.shift().rolling(3, min_periods=1).median()).fillna(0)
    records = pd.DataFrame({"speed": speed, "other": power if with_power else departure}).dropna()
    noise = records.index[DBSCAN(eps, min_samples=min_points).fit_predict(scale(records)) == -1]

    found = dbscan_outliers(speed, power if with_power else None, eps, min_points)

    assert len(noise) > 0
    assert np.flatnonzero(found).tolist() == noise.tolist()


@pytest.mark.parametrize(
    "speed", [np.full(40, 0.1), np.full(40, np.nan), np.arange(3.0), 3.0 ** np.arange(6)]
)
def test_a_series_without_a_cluster_to_differ_from_keeps_every_record(speed):
    assert not dbscan_outliers(speed).any()
