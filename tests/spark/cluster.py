"""A cluster of two executor processes on this machine, for the tests and the benchmark."""

import os
import sys
import tempfile
import uuid
from contextlib import contextmanager
from unittest import mock

MASTER = "local-cluster[2,1,2048]"
LOOPBACK = "127.0.0.1"


@contextmanager
def cluster(settings):
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    # The executors inherit this environment, and PYTHONPATH with it, so they run the driver's Python and Polars.
    environment = {"SPARK_LOCAL_IP": LOOPBACK, "SPARK_LOCAL_HOSTNAME": LOOPBACK, "PYSPARK_PYTHON": sys.executable}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, mock.patch.dict(os.environ, environment):
        usual = {
            "spark.driver.host": LOOPBACK,
            "spark.driver.bindAddress": LOOPBACK,
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.log.level": "OFF",
            "spark.executor.memory": "2g",
            "spark.scheduler.minRegisteredResourcesRatio": "1",
            "spark.cores.max": "2",
            "spark.local.dir": folder,
            "spark.sql.warehouse.dir": folder,
            "spark.sql.session.timeZone": "UTC",
        }
        master = os.environ.get("POLARS_METRICS_SPARK_MASTER", MASTER)
        spark = SparkSession.builder.master(master).config(map=usual | settings).getOrCreate()
        try:
            yield spark
        finally:
            spark.stop()
            # The JVM would otherwise outlive the session. It exits when its input is closed.
            gateway, SparkContext._gateway, SparkContext._jvm = SparkContext._gateway, None, None
            gateway.shutdown()
            gateway.proc.stdin.close()
            gateway.proc.wait(60)


@contextmanager
def shuffled_by(spark):
    """Gives a dict that afterwards holds the `bytes` and `records` which the jobs in the block wrote to shuffles."""
    context = spark.sparkContext
    group, totals = uuid.uuid4().hex, {}
    context.setLocalProperty("spark.jobGroup.id", group)
    try:
        yield totals
    finally:
        context.setLocalProperty("spark.jobGroup.id", None)
    # With the UI off, only the JVM's own status store has these figures.
    context._jsc.sc().listenerBus().waitUntilEmpty()
    tracker, store = context.statusTracker(), context._jsc.sc().statusStore()
    numbers = {stage for job in tracker.getJobIdsForGroup(group) for stage in tracker.getJobInfo(job).stageIds}
    stages = [store.lastStageAttempt(number) for number in numbers]
    totals["bytes"] = sum(stage.shuffleWriteBytes() for stage in stages)
    totals["records"] = sum(stage.shuffleWriteRecords() for stage in stages)
