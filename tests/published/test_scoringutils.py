"""The scores that R's scoringutils prints for its example forecasts."""

from decimal import Decimal

import polars as pl
import pytest

import polars_metrics as pm

QUANTILES = pm.Forecast.long("predicted", quantile="quantile_level")


def backtest(data, name, forecast):
    return pm.Backtest(
        pl.read_parquet(data / f"scoringutils/example_{name}.parquet"),
        actual="observed",
        series=["location", "target_type"],
        time="target_end_date",
        origin="forecast_date",
        step="horizon",
        model="model",
        forecast=forecast,
    )


def printed(data, name):
    return pl.read_csv(data / f"scoringutils/published_{name}.csv", infer_schema=False)


def to_its_digits(text):
    return pytest.approx(float(text), abs=0.5 * 10.0 ** Decimal(text).as_tuple().exponent + 1e-11, rel=0)


def assert_printed(backtest, metrics, table):
    scores = backtest.summary(metrics, by="target_type").select("target_type", "model", *metrics)
    rows = table.select(scores.columns).sort("target_type", "model").rows()
    assert scores.rows() == [(*row[:2], *map(to_its_digits, row[2:])) for row in rows]


def test_wis_its_parts_and_coverage(data):
    metrics = {name: name for name in ("wis", "overprediction", "underprediction", "dispersion")} | {"ae_median": "mae"}
    metrics |= {f"interval_coverage_{level}": pm.metric("coverage", level=level / 100) for level in (50, 90)}
    assert_printed(backtest(data, "quantile", QUANTILES), metrics, printed(data, "quantile_summary"))


def test_crps_and_the_median_of_samples(data):
    samples = backtest(data, "sample_continuous", pm.Forecast.long("predicted", sample="sample_id"))
    assert_printed(samples, {"crps": "crps", "ae_median": "mae"}, printed(data, "sample_summary"))


def test_coverage_of_every_interval(data):
    table = printed(data, "coverage").filter(pl.col("interval_range") != "0")
    metrics = {width: pm.metric("coverage", level=int(width) / 100) for width in table["interval_range"]}
    scores = backtest(data, "quantile", QUANTILES).summary(metrics).rows_by_key("model", named=True, unique=True)
    rows = table.select("model", "interval_range", "interval_coverage").rows()
    assert len(rows) == 88
    assert [scores[model][width] for model, width, _ in rows] == [to_its_digits(text) for *_, text in rows]
