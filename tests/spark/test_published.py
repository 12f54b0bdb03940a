import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pyspark.sql import functions

import polars_metrics as pm
from polars_metrics.spark import Backtest
from tests.spark.both import to_polars


def test_m4_hourly(spark, data):
    def read(name):
        return spark.read.parquet(str(data / "m4" / f"hourly_{name}.parquet"))

    observed = read("train").unionByName(read("test").drop("step"))
    backtest = Backtest(read("forecasts"), model="model", forecast="y_hat", observations=observed, season=24)
    scores = to_polars(backtest.summary({"sMAPE": pm.metric("smape", percent=True), "MASE": "mase"}, average="series"))
    published = pl.read_csv(data / "m4" / "published.csv", schema_overrides={"model": pl.String})
    found = scores.unpivot(["sMAPE", "MASE"], index="model", variable_name="metric", value_name="found")
    pairs = found.join(published.filter(frequency="hourly"), on=["model", "metric"])
    assert pairs.height == 7 * 2
    assert pairs["found"].to_list() == pytest.approx(pairs["value"].to_list(), abs=5e-4)


def test_flusight_by_horizon(spark, data):
    folder = data / "flusight"
    backtest = Backtest(
        spark.read.parquet(str(folder / "quantiles")).filter(functions.col("location") != "US"),
        actual="observed",
        series="location",
        time="target_end_date",
        origin="reference_date",
        step="horizon",
        model="model_id",
        forecast=pm.Forecast.long("value", quantile="quantile_level"),
        observations=spark.read.parquet(str(folder / "truth.parquet")),
    )
    coverages = {f"interval_coverage_{percent}": pm.metric("coverage", level=percent / 100) for percent in (50, 95)}
    scores = to_polars(backtest.per_step({"wis": "wis", "ae_median": "mae", **coverages}))
    published = pl.read_csv(folder / "published" / "by_horizon.csv", null_values="NA").rename({"model_id": "model"})
    expected = published.filter(pl.col("model").is_in(scores["model"].implode())).select(scores.columns)
    assert scores.height == 8 * 4
    assert_frame_equal(scores, expected.sort("horizon", "model"), check_dtypes=False, rel_tol=1e-12, abs_tol=0)
