import os
import shutil
from pathlib import Path

import pytest

from tests.spark.cluster import cluster

# Jobs here are many and tiny, so whatever Spark and Java do to speed up long ones only costs time.
QUICK_START = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
SETTINGS = {
    "spark.driver.extraJavaOptions": QUICK_START,
    "spark.executor.extraJavaOptions": QUICK_START,
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.shuffle.partitions": "2",
    # Merging small partitions would hide every fault in bringing rows together.
    "spark.sql.adaptive.coalescePartitions.enabled": "false",
    "spark.task.maxFailures": "2",
    "spark.locality.wait": "0",
}


@pytest.fixture(scope="package")
def spark():
    if not (shutil.which("java") or Path(os.environ.get("JAVA_HOME", ""), "bin", "java").is_file()):
        pytest.skip("Spark needs Java 17 or later, and there is none on the PATH or in JAVA_HOME")
    with cluster(SETTINGS) as session:
        yield session


@pytest.fixture
def setting(spark):
    """Changes a setting of the session for one test."""
    before = {}

    def change(name, value):
        before.setdefault(name, spark.conf.get(name))
        spark.conf.set(name, value)

    yield change
    for name, value in before.items():
        spark.conf.set(name, value)
