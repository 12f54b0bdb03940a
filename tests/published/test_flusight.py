"""The scores on the CDC's FluSight dashboard."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_metrics as pm

METRICS = {
    "wis": "wis",
    "ae_median": "mae",
    "interval_coverage_50": pm.metric("coverage", level=0.5),
    "interval_coverage_95": pm.metric("coverage", level=0.95),
}


def backtest(data, forecasts):
    return pm.Backtest(
        forecasts,
        actual="observed",
        series="location",
        time="target_end_date",
        origin="reference_date",
        step="horizon",
        model="model_id",
        forecast=pm.Forecast.long("value", quantile="quantile_level"),
        observations=pl.read_parquet(data / "flusight/truth.parquet"),
    )


def assert_published(data, scores, key, where=True):
    path = data / "flusight/published" / (f"by_{key}.csv" if key else "overall.csv")
    table = pl.read_csv(path, schema_overrides={key: scores.schema[key]} if key else None).rename({"model_id": "model"})
    expected = table.filter(where, pl.col("model").is_in(scores["model"].implode())).select(scores.columns)
    assert expected.height
    assert_frame_equal(scores, expected, check_row_order=False, rel_tol=1e-12, abs_tol=1e-12)


@pytest.mark.parametrize("key", [None, "horizon", "location", "reference_date", "target_end_date"])
def test_eight_models(data, key):
    forecasts = pl.read_parquet(data / "flusight/quantiles/*.parquet")
    assert_published(data, backtest(data, forecasts).summary(METRICS, by=key or ()), key)


def test_a_scan_of_the_files(data):
    forecasts = pl.scan_parquet(data / "flusight/quantiles/*.parquet")
    assert_published(data, backtest(data, forecasts).per_step(METRICS).collect(), "horizon")


def test_every_model_in_california(data):
    forecasts = pl.read_parquet(data / "flusight/california_all_models.parquet")
    assert_published(data, backtest(data, forecasts).per_series(METRICS), "location", pl.col("location") == "06")
