from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pytest
from pyspark.sql import functions
from pyspark.sql.types import TimestampType

from polars_metrics.spark import Backtest
from polars_metrics.spark._types import to_polars as polars_type
from tests.spark.both import Both, forecasts, observations, to_polars, to_spark

ZONE = "spark.sql.session.timeZone"


def test_months_follow_the_sessions_time_zone_but_for_naive_times(spark, setting):
    frame = pl.DataFrame({"naive": [datetime(2024, 1, 31, 20)], "y": [1], "f": [3]})
    frame = to_spark(spark, frame.with_columns(ds=pl.col("naive").dt.replace_time_zone("UTC")), 1)
    zoned = Backtest(frame)
    naive = Backtest(frame.withColumn("ds", functions.lit("2024-01-31 20:00:00").cast("timestamp_ntz")))
    assert zoned.per_month("mae").first().month == date(2024, 1, 1)
    setting(ZONE, "GMT+8")
    assert zoned.per_month("mae").first().month == date(2024, 2, 1)
    assert naive.per_month("mae").first().month == date(2024, 1, 1)


def test_days_across_a_clock_change(spark, setting):
    setting(ZONE, "Europe/Berlin")
    at_midnight = pl.col("ds", "cutoff").cast(pl.Datetime("us")).dt.replace_time_zone("Europe/Berlin")
    both = Both(spark, forecasts().with_columns(at_midnight), observations(), models="a")
    assert both.agree("per_origin", ["mae", "mase"], by="step")["step"].max() == 8


def test_a_zone_that_polars_lacks_is_refused():
    assert polars_type(TimestampType(), "-03:00") == pl.Datetime("us", "Etc/GMT+3")
    with pytest.raises(ValueError, match=r"spark.sql.session.timeZone, which is '\+05:30'.*Asia/Kolkata"):
        polars_type(TimestampType(), "+05:30")


def test_decimals_as_values_and_keys_beside_columns_of_other_types(spark):
    frame = spark.sql(
        "SELECT *, map(1, 2) AS tags, INTERVAL 1 YEAR AS age, struct(1 AS x) AS nested "
        "FROM VALUES (1.50, 10.25, 10.75), (1.50, 0.10, 0.35), (2.25, 3.00, 1.00) AS t(price, y, f)"
    )
    assert to_polars(Backtest(frame).summary("bias", by="price")).rows() == [
        (Decimal("1.50"), "f", 2, pytest.approx((0.5 + 0.25) / 2, rel=1e-12)),
        (Decimal("2.25"), "f", 1, -2.0),
    ]
    with pytest.raises(TypeError, match=r"'tags' is .*map.* cannot be a key"):
        Backtest(frame).summary(by="tags")


def test_series_of_different_types_find_their_observations(spark):
    number = pl.col("unique_id").rank("dense")
    frame = forecasts().select(number.cast(pl.Int16), "ds", "a")
    result = Both(spark, frame, observations().with_columns(number.cast(pl.Decimal(20, 0)))).agree("per_series", "mase")
    assert result["mase"].null_count() == 0


def test_times_as_text(spark):
    as_text = pl.selectors.date().cast(pl.String)
    both = Both(spark, forecasts().with_columns(as_text), observations().with_columns(as_text), models="a")
    both.agree("per_origin", "mase", by="step")


def test_one_time_spelt_in_two_ways_stays_in_one_task(spark):
    days = [date(2024, 1, day) for day in range(1, 21)]
    spellings = [day.isoformat() for day in days] + [f"{day.isoformat()}T00:00:00" for day in days]
    long = pl.DataFrame({"ds": spellings, "name": ["a"] * 20 + ["b"] * 20, "y": 1, "value": 2})
    both = Both(spark, long, model="name", forecast="value")
    assert both.agree("summary", "mae", common=True)["n"].to_list() == [20, 20]


def test_series_on_one_grid_with_different_phases(spark):
    """Weekly series that start on different days are weekly, though all their times together are daily."""
    days = [date(2024, 1, day) for day in (1, 1, 2, 2, 8, 15, 9, 16)]
    frame = pl.DataFrame({"unique_id": [1, 1, 2, 2], "cutoff": days[:4], "ds": days[4:], "y": 1, "f": [2, 3, 4, 5]})
    assert Both(spark, frame).agree("per_step", "mae")["step"].to_list() == [1, 2]
