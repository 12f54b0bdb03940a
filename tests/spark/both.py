"""Made-up forecasts, and one backtest of them on Spark and on this machine."""

from datetime import date

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

import polars_metrics as pm
from polars_metrics.spark import Backtest

LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)
HORIZON = 8


def observations():
    """Daily series, one of them far longer than the rest and one with a null name."""
    random = np.random.default_rng(0)
    lengths = {"long": 400, "b": 40, "c": 40, "D": 32, None: 40}
    return pl.concat(
        pl.select(
            unique_id=pl.lit(name, pl.String),
            ds=pl.lit(date(2024, 1, 1)) + pl.duration(days=pl.int_range(length)),
            y=pl.Series(random.gamma(4, 5, length)),
        )
        for name, length in lengths.items()
    )


def forecasts():
    """Windows from every eighth day, by the models `b` and `a`, which has gaps."""
    random = np.random.default_rng(1)
    day = (pl.col("ds") - date(2024, 1, 1)).dt.total_days()
    rows = observations().filter(day >= 16)
    noise = [pl.Series(random.lognormal(0, 0.3, rows.height)) for _ in range(3)]
    return rows.with_columns(
        cutoff=pl.col("ds") - pl.duration(days=day % HORIZON + 1),
        region=pl.when(pl.col("unique_id") != "b").then(pl.col("unique_id").str.len_chars().cast(pl.Int32)),
        b=pl.col("y") * noise[0],
        a=pl.when(day % 11 != 0).then(pl.col("y") * noise[1]),
        weight=noise[2],
        draws=pl.Series(random.gamma(4, 5, (rows.height, 7))).arr.to_list(),
    ).with_columns((pl.col("b") * (0.5 + level)).alias(f"q{level}") for level in LEVELS)


def to_spark(spark, frame, partitions=3):
    """The rows in a random order, so that every series is spread over all partitions."""
    shuffled = frame.sample(fraction=1, shuffle=True, seed=0)
    return spark.createDataFrame(shuffled.to_arrow()).coalesce(1).repartition(partitions)


def to_polars(frame):
    return pl.DataFrame(frame.toArrow())


def assert_same(found, expected):
    in_utc = pl.selectors.datetime(time_zone="*").dt.convert_time_zone("UTC")
    assert_frame_equal(
        to_polars(found).with_columns(in_utc), expected.with_columns(in_utc), rel_tol=1e-12, abs_tol=1e-12
    )


class Both:
    def __init__(self, spark, frame, observations=None, spread=to_spark, **roles):
        self.local = pm.Backtest(frame, observations=observations, **roles)
        observed = None if observations is None else to_spark(spark, observations, 2)
        self.spark = Backtest(spread(spark, frame), observations=observed, **roles)

    def agree(self, summary, *metrics, **options):
        """Asserts the same columns, types, order and values, and returns them."""
        expected = getattr(self.local, summary)(*metrics, **options)
        assert_same(getattr(self.spark, summary)(*metrics, **options), expected)
        return expected
