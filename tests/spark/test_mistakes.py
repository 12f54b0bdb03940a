import re
import subprocess
import sys

import polars as pl
import pytest
from pyspark.errors import PythonException
from pyspark.sql import functions

import polars_metrics as pm
from polars_metrics.spark import Backtest
from tests.spark.both import Both, forecasts, observations, to_spark

MISTAKES = {
    "no such column": ({"actual": "Y"}, "summary", {}),
    "text as actual": ({"actual": "unique_id"}, "summary", {}),
    "list as time": ({"time": "draws"}, "per_month", {}),
    "no such key": ({}, "summary", {"by": "regoin"}),
    "no such metric": ({}, "summary", {"metrics": "mea"}),
    "no history": ({}, "summary", {"metrics": "mase"}),
    "no samples": ({}, "summary", {"metrics": "crps"}),
    "no such average": ({}, "per_step", {"average": "row"}),
    "no such baseline": ({}, "per_step", {"relative_to": "c"}),
    "windows cut up": ({}, "per_step", {"metrics": "sinkhorn"}),
    "integer steps of dates": ({"every": 1}, "per_step", {}),
    "no aggregation": ({}, "per_step", {"metrics": lambda y, f: y - f}),
}


def error_of(call):
    with pytest.raises((TypeError, ValueError)) as caught:
        call()
    return caught.type, str(caught.value)


@pytest.fixture(scope="module")
def frame(spark):
    return to_spark(spark, forecasts())


@pytest.mark.parametrize(("roles", "summary", "options"), MISTAKES.values(), ids=MISTAKES)
def test_mistakes_fail_as_locally_before_any_job(frame, roles, summary, options):
    unreadable = frame.filter(functions.raise_error("a job was started").isNull())
    kind, message = error_of(lambda: getattr(pm.Backtest(forecasts(), **roles), summary)(**options))
    without_example = re.sub(r", with values such as .*?\. (?=Name|Cast)", ". ", message, flags=re.DOTALL)
    assert error_of(lambda: getattr(Backtest(unreadable, **roles), summary)(**options)) == (kind, without_example)


def test_what_only_spark_refuses(spark, frame):
    with pytest.raises(TypeError, match=r"`observations` must be a Spark DataFrame, not polars.*createDataFrame"):
        Backtest(frame, observations=observations())
    with pytest.raises(ValueError, match="several columns called 'a'"):
        Backtest(frame.select("y", "a", "a"))
    with pytest.raises(TypeError, match="is a stream"):
        Backtest(spark.readStream.format("rate").load())
    for key in (functions.col("region"), [pl.col("region")]):
        with pytest.raises(TypeError, match=r"`by` takes column names.*region.*withColumn"):
            Backtest(frame).summary(by=key)


def test_what_a_long_table_lacks_is_said_as_locally(spark):
    long = pl.DataFrame({"ds": 1, "name": "ets", "level": [0.25, 0.75], "value": [1, 2], "y": 1})
    both = Both(spark, long, model="name", forecast=pm.Forecast.long("value", quantile="level"))
    for options in ({"metrics": pm.metric("coverage", level=0.9)}, {"relative_to": "est"}):
        call = {"by": "ds", **options}
        assert error_of(lambda: both.spark.summary(**call)) == error_of(lambda: both.local.summary(**call))  # noqa: B023


def test_observations_that_end_before_the_forecasts(spark):
    past = pl.DataFrame({"unique_id": "a", "ds": [1, 2], "y": 1})
    both = Both(spark, pl.DataFrame({"unique_id": ["a"], "ds": 3, "f": 1}), past)
    assert error_of(both.spark.per_series) == error_of(both.local.per_series)


def test_a_fault_in_the_rows_is_raised_by_the_action(spark):
    long = pl.DataFrame({"ds": 1, "draw": 0, "value": [1, 2], "y": 1, "region": ["north", "south"]})
    summary = Backtest(to_spark(spark, long), forecast=pm.Forecast.long("value", sample="draw")).summary("crps")
    with pytest.raises(PythonException, match=r"draw=0 occurs more than once in the forecast ds=1\. Name what tells"):
        summary.collect()


@pytest.mark.parametrize(
    ("package", "complaint"),
    [
        ("raise ModuleNotFoundError('No module named polars_metrics')", "cannot import polars_metrics"),
        ("__version__ = '0.0.0'", "has polars-metrics 0.0.0, but the driver has"),
    ],
    ids=["absent", "another version"],
)
def test_an_executor_without_the_package_says_how_to_install_it(spark, tmp_path, monkeypatch, package, complaint):
    (tmp_path / "polars_metrics.py").write_text(package)
    monkeypatch.setitem(spark.sparkContext.environment, "PYTHONPATH", str(tmp_path))
    with pytest.raises(PythonException, match=f"A Spark executor {complaint}.*pip install polars_metrics-.*whl"):
        Backtest(spark.sql("SELECT 1 AS y, 2 AS f")).summary().collect()


def test_a_driver_without_pyspark_is_told_of_the_extra():
    code = "import sys; sys.modules['pyspark'] = None; import polars_metrics.spark"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "needs pyspark. Install it with: pip install 'polars-metrics[spark]'" in run.stderr
