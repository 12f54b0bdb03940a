"""The frame that statsforecast's `cross_validation` really returns."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from statsforecast import StatsForecast
from statsforecast.models import Naive, SeasonalNaive
from utilsforecast import losses

import polars_metrics as pm

MODELS = ["Naive", "SeasonalNaive"]
OBSERVED = pd.DataFrame(
    {
        "unique_id": np.repeat(["a", "b", "c"], 48),
        "ds": np.tile(pd.date_range("2020-01-31", periods=48, freq="ME"), 3),
        "y": np.random.default_rng(0).gamma(9, 3, 144),
    }
)


@pytest.fixture(scope="module", params=["pandas", "polars"])
def validated(request):
    """The observations, and the forecasts with their intervals, as frames of one library."""
    observed, frequency = (OBSERVED, "ME") if request.param == "pandas" else (pl.from_pandas(OBSERVED), "1mo")
    forecaster = StatsForecast([Naive(), SeasonalNaive(12)], freq=frequency)
    return observed, forecaster.cross_validation(df=observed, h=6, n_windows=3, step_size=2, level=[80, 95])


def as_polars(forecasts):
    return pl.DataFrame(forecasts).with_columns(pl.col(pl.Float32).cast(pl.Float64))


def test_it_needs_no_arguments_but_observations(validated):
    observed, forecasts = validated
    backtest = pm.Backtest(forecasts, observations=observed)
    assert backtest.summary().select("model", "n").rows() == [(model, 54) for model in MODELS]
    assert backtest.per_step().select("step", "model", "n").rows() == [(s, m, 9) for s in range(1, 7) for m in MODELS]
    assert backtest.per_month()["month"].n_unique() == 10
    assert backtest.per_origin()["n"].to_list() == [18] * 6
    assert backtest.check().is_empty()


def test_mase_of_each_window(validated):
    observed, forecasts = validated
    scores = pm.Backtest(forecasts, observations=observed, season=12).per_origin("mase", by="unique_id")
    expected = []
    for (cutoff,), window in as_polars(forecasts).sort("cutoff").group_by("cutoff", maintain_order=True):
        train = pl.DataFrame(observed).filter(pl.col("ds") <= cutoff)
        expected.append(losses.mase(window.drop("cutoff"), MODELS, 12, train).sort("unique_id").select(MODELS))
    assert scores["mase"].to_list() == pytest.approx(pl.concat(expected).to_numpy().ravel(), rel=1e-12)


@pytest.mark.parametrize("level", [80, 95])
def test_intervals_belong_to_their_models(validated, level):
    _, forecasts = validated
    scores = pm.Backtest(forecasts).per_series(pm.metric("coverage", level=level / 100))
    expected = losses.coverage(as_polars(forecasts).drop("cutoff"), MODELS, level).sort("unique_id").select(MODELS)
    assert scores["coverage"].to_list() == pytest.approx(expected.to_numpy().ravel(), rel=1e-12)
