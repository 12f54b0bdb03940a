"""The scores that VIEWS published for its benchmark forecasts of conflict deaths, row by row."""

import math

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_metrics as pm

KEYS = ["country_id", "month_id"]
EDGES = [0, 0.5, 2.5, 5.5, 10.5, 25.5, 50.5, 100.5, 250.5, 500.5, 1000.5, math.inf]
METRICS = {"crps": "crps", "mis": pm.metric("interval_score", level=0.9), "ign": pm.metric("ignorance", bins=EDGES)}


@pytest.mark.parametrize(
    ("model", "years", "metrics"),
    [
        ("bm_boot_240", "2018", list(METRICS)),
        ("bm_last_historical_poisson", "2018", list(METRICS)),
        ("bm_zero", "2018", list(METRICS)),
        # VIEWS resampled these 12 draws to 1,000 before it took their ignorance.
        ("bm_conflictology", "2018-2023", ["crps", "mis"]),
    ],
)
def test_benchmark(data, model, years, metrics):
    draws = pl.read_parquet(data / f"views/draws/{model}_{years}.parquet").rename({"outcome": "value"})
    actuals = pl.read_parquet(data / "views/actuals.parquet")
    table = pl.read_parquet(data / "views/published_scores.parquet").filter(model=model)
    expected = table.pivot("metric", index=KEYS, values="value").join(draws, on=KEYS, how="semi").sort(KEYS)

    roles = {"actual": "outcome", "series": "country_id", "time": "month_id", "observations": actuals}
    backtest = pm.Backtest(draws, forecast=pm.Forecast.long("value", sample="draw"), **roles)
    scores = backtest.per_series({name: METRICS[name] for name in metrics}, by="month_id")
    assert_frame_equal(scores.drop("model", "n"), expected.select(*KEYS, *metrics), rel_tol=1e-12, abs_tol=1e-12)

    lists = draws.group_by(KEYS).agg("value").join(actuals, on=KEYS).sort(KEYS)
    terms = lists.select(pm.crps("outcome", "value", aggregate=False))
    assert_frame_equal(terms, expected.select("crps"), rel_tol=1e-12, abs_tol=1e-12)
