import pickle

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_metrics as pm
from polars_metrics import baselines

NAN = float("nan")
BASELINES = {
    "Naive": baselines.naive(),
    "SeasonalNaive": baselines.seasonal_naive(2),
    "RWD": baselines.drift(),
    "HistoricAverage": baselines.mean(),
}


def test_agrees_with_the_cross_validation_of_statsforecast():
    from statsforecast import StatsForecast, models

    values = np.random.default_rng(0).normal(size=50).cumsum()
    frame = pl.DataFrame({"unique_id": ["a"] * 30 + ["b"] * 20, "ds": [*range(30), *range(10, 30)], "y": values})
    theirs = [models.Naive(), models.SeasonalNaive(2), models.RandomWalkWithDrift(), models.HistoricAverage()]
    table = StatsForecast(theirs, freq=1).cross_validation(5, frame.to_pandas(), n_windows=3, step_size=2, input_size=9)
    ours = pm.rolling_validation(frame, BASELINES, horizon=5, folds=3, stride=2, max_train=9)
    keys = ["unique_id", "cutoff", "ds"]
    # statsforecast holds its forecasts as Float32.
    assert_frame_equal(ours.summary("bias", by=keys), pm.Backtest(table).summary("bias", by=keys), abs_tol=1e-5)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("Naive", [7, 7]), ("SeasonalNaive", [7, 1]), ("RWD", [11, 13]), ("HistoricAverage", [4, 4])],
)
def test_missing_values_are_passed_over(name, expected):
    assert BASELINES[name](np.array([NAN, 1, 4, NAN, 7, NAN]), 2).tolist() == expected


@pytest.mark.parametrize("name", BASELINES)
def test_nothing_to_go_by_gives_nan(name):
    forecaster = pickle.loads(pickle.dumps(BASELINES[name]))
    assert np.isnan(forecaster(np.array([NAN, NAN]), 3)).tolist() == [True] * 3


def test_short_histories():
    assert baselines.drift()(np.array([5.0]), 2).tolist() == [5, 5]
    with pytest.raises(ValueError, match="at least 12 values, but got 3"):
        baselines.seasonal_naive(12)(np.ones(3), 1)
    with pytest.raises(ValueError, match="`season` must be a whole number"):
        baselines.seasonal_naive(0)
