import contextlib
import io
import re
from pathlib import Path

import pytest
from pyspark import TaskContext, cloudpickle

import polars_metrics as pm
from polars_metrics import _core
from polars_metrics.spark import Backtest, _executor
from tests.spark.both import Both, forecasts, to_spark
from tests.spark.cluster import shuffled_by


def test_a_task_that_fails_once_counts_nothing_twice(spark, setting, monkeypatch, tmp_path):
    setting("spark.sql.execution.arrow.maxRecordsPerBatch", "20")
    monkeypatch.setattr(_executor, "CHUNK_BYTES", 1)
    failed = tmp_path / "failed"

    def fail_midway(batches):
        task = TaskContext.get()
        for number, batch in enumerate(batches):
            if (task.partitionId(), task.attemptNumber(), number) == (0, 0, 4):
                failed.touch()
                raise OSError("the disk is gone")
            yield batch

    def unreliable(spark, frame):
        spread = to_spark(spark, frame)
        return spread.mapInArrow(fail_midway, spread.schema)

    frame = forecasts().select("unique_id", "y", "b")
    assert Both(spark, frame, spread=unreliable).agree("summary", ["mae", "r2"])["n"].item() == frame.height
    assert failed.exists()


def test_only_states_are_shuffled(spark):
    rows = spark.range(50_000, numPartitions=2).selectExpr("id % 5 AS step", "id AS y", "id + 2 AS f")
    with shuffled_by(spark) as shuffled:
        assert [row.mae for row in Backtest(rows).per_step("mae").collect()] == [2] * 5
    # A state for each partition and step.
    assert shuffled["records"] == 2 * 5


def test_only_the_columns_in_use_are_read(spark):
    rows = spark.range(4, numPartitions=1).selectExpr("id AS y", "id + 2 AS f", "raise_error('read') || '' AS note")
    assert Backtest(rows).summary("mae").first().mae == 2


def test_the_drivers_path_to_the_library_is_not_shipped(spark, monkeypatch):
    pickled, dumps = [], cloudpickle.dumps
    monkeypatch.setattr(cloudpickle, "dumps", lambda *given: pickled.append(dumps(*given)) or pickled[-1])
    Backtest(to_spark(spark, forecasts()), every="1d").per_series(["mae", pm.medae, pm.metric("sinkhorn", epsilon=2)])
    assert pickled
    assert not any(Path(_core.__file__).name.encode() in one for one in pickled)


@pytest.mark.usefixtures("spark")
def test_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "scale.md").read_text()
    blocks = re.findall(r"<!-- spark -->\n```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", page, flags=re.DOTALL)
    assert blocks
    names = {}
    for code, shown in blocks:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        assert printed.getvalue().strip() == shown.strip()
