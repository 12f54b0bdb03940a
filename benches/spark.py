"""Races the Spark summaries on a cluster of two one-core executors, and estimates what a trillion rows would take."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import scoringrules
from pyspark.sql import DataFrame, SparkSession, functions
from utilsforecast import losses
from utilsforecast.evaluation import evaluate

import polars_metrics as pm
from benches.harness import Case, Peer, race
from polars_metrics.spark import Backtest
from tests.spark.cluster import cluster, shuffled_by

CORES, STEPS, DRAWS = 2, 100, 100
POINT_ROWS, SAMPLE_ROWS = 10_000_000, 200_000
ROWS_A_PARTITION = 2_500_000
TRILLION, LARGE_CLUSTER = 10**12, 1000
METRICS = ["mae", "mse", "rmse", "bias", "mape", "smape"]
#: The same for every contender.
SETTINGS = {"spark.sql.execution.arrow.maxRecordsPerBatch": "100000", "spark.sql.shuffle.partitions": str(CORES)}

BY_HAND = """
    SELECT unique_id, avg(abs(f - y)) AS mae, avg((f - y) * (f - y)) AS mse, sqrt(avg((f - y) * (f - y))) AS rmse,
           avg(f - y) AS bias, avg(abs(f - y) / abs(y)) AS mape, avg(2 * abs(f - y) / (abs(y) + abs(f))) AS smape
    FROM {points} GROUP BY unique_id
"""


def points(spark: SparkSession, rows: int) -> DataFrame:
    """One model's forecasts, series after series, as a forecasting job writes them."""
    return spark.range(rows, numPartitions=max(rows // ROWS_A_PARTITION, CORES)).selectExpr(
        f"concat('series_', id div {STEPS}) AS unique_id",
        f"id % {STEPS} + 1 AS ds",
        "exp(randn(1)) AS y",
        "exp(randn(2)) AS f",
    )


def samples(spark: SparkSession, rows: int) -> DataFrame:
    draws = f"transform(sequence(1, {DRAWS}), draw -> randn(2)) AS draws"
    return spark.range(rows, numPartitions=CORES).selectExpr(f"id % {STEPS} + 1 AS step", "randn(1) AS y", draws)


def cached(frame: DataFrame) -> DataFrame:
    frame.cache().count()
    return frame


def point_numbers(result: pa.Table) -> Any:
    table = pl.DataFrame(result)
    if "metric" in table.columns:
        # utilsforecast gives a row a metric, and its sMAPE runs from 0 to 1.
        table = table.pivot("metric", index="unique_id", values="f").with_columns(pl.col("smape") * 2)
    return table.sort("unique_id").select(METRICS).to_numpy()


def per_series(frame: DataFrame, rows: int) -> Case:
    functions_of_theirs = [getattr(losses, name) for name in METRICS]
    theirs = {"evaluate": lambda: evaluate(frame, functions_of_theirs, models=["f"]).toArrow()}
    by_hand = {"GROUP BY": lambda: frame.sparkSession.sql(BY_HAND, points=frame).toArrow()}
    return Case(
        f"per_series, {rows:,} rows, six point metrics",
        lambda: Backtest(frame).per_series(METRICS).toArrow(),
        {"utilsforecast": Peer(theirs, must=1.5), "hand-written Spark SQL": Peer(by_hand)},
        point_numbers,
    )


def crps_by_step(frame: DataFrame, rows: int) -> Case:
    def crps(actual, draws):  # noqa: ANN001, ANN202  Spark would read the annotations, and cannot as text.
        return pd.Series(scoringrules.crps_ensemble(actual.to_numpy(), np.stack(draws.to_numpy()), backend="numba"))

    def receive(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        yield pa.record_batch({"rows": [sum(map(len, batches))]})

    mean = functions.avg(functions.pandas_udf(crps, "double")("y", "draws")).alias("crps")
    udf = {"scoringrules with numba": lambda: frame.groupBy("step").agg(mean).toArrow()}
    floor = {"mapInArrow": lambda: frame.mapInArrow(receive, "rows long").toArrow()}
    return Case(
        f"crps by step, {rows:,} rows of {DRAWS} draws",
        lambda: Backtest(frame, forecast=pm.Forecast(samples="draws")).per_step("crps").toArrow(),
        {"pandas UDF": Peer(udf, must=1), "only receiving the columns": Peer(floor, must=1 / 1.25, checked=False)},
        lambda result: pl.DataFrame(result).sort("step").get_column("crps").to_numpy(),
    )


def bytes_shuffled(spark: SparkSession, rows: int) -> dict[str, int]:
    backtest, found = Backtest(points(spark, rows), step="ds"), {}
    for summary in ("per_series", "per_step"):
        with shuffled_by(spark) as shuffled:
            scored = pl.DataFrame(getattr(backtest, summary)(METRICS).toArrow()).get_column("n").sum()
        assert scored == rows
        found[summary] = shuffled["bytes"]
        print(f"{summary}, {rows:,} rows: {shuffled['bytes']:,} bytes shuffled", flush=True)
    return found


def main(scale: float) -> None:
    point_rows, sample_rows = round(POINT_ROWS * scale), round(SAMPLE_ROWS * scale)
    with cluster(SETTINGS) as spark:
        print(f"Spark {spark.version} on {spark.sparkContext.master}, Polars {pl.__version__}, {STEPS} rows a series")
        seconds = race(per_series(cached(points(spark, point_rows)), point_rows))[0]["seconds"]
        spark.catalog.clearCache()
        race(crps_by_step(cached(samples(spark, sample_rows)), sample_rows))
        spark.catalog.clearCache()
        bytes_shuffled(spark, point_rows)
        shuffled = bytes_shuffled(spark, 10 * point_rows)
    rate = point_rows / seconds / CORES
    gigabytes = {summary: size * TRILLION / (10 * point_rows) / 1e9 for summary, size in shuffled.items()}
    print(
        f"Estimate, not a measurement: at {rate:,.0f} rows a second a core, per_series of a trillion rows takes "
        f"{TRILLION / rate / 3600:,.0f} core-hours, or {TRILLION / rate / 60 / LARGE_CLUSTER:,.0f} minutes on "
        f"{LARGE_CLUSTER:,} cores, and shuffles {gigabytes['per_series']:,.0f} GB. "
        f"per_step shuffles {gigabytes['per_step']:,.1f} GB."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every number of rows; try 0.01")
    # Spark warns of its own use of pandas on every call.
    warnings.filterwarnings("ignore", module="pyspark")
    main(parser.parse_args().scale)
