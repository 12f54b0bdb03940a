"""Our own code in another process, for settings that are read once when the library loads."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

import polars_metrics as pm
from benches import tables
from benches.by_hand import METRICS


def _jobs() -> dict[str, Callable[[], pl.DataFrame]]:
    frame, random = tables.forecasts(), np.random.default_rng(5)
    steps = tables.with_steps(frame)
    samples = pl.DataFrame({"y": random.normal(size=200_000), "draws": random.normal(size=(200_000, 100))})
    return {
        "per_series": lambda: pm.Backtest(frame).per_series(METRICS),
        "per_step": lambda: pm.Backtest(steps).per_step(METRICS),
        "crps": lambda: samples.select(pm.crps("y", "draws")),
    }


class Worker:
    """Runs a job when asked, and answers with the last value of its result."""

    def __init__(self, **environment: str) -> None:
        command = [sys.executable, "-m", "benches.worker"]
        self._process = subprocess.Popen(
            command, env=os.environ | environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def run(self, job: str) -> Any:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(f"{job}\n".encode())
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def close(self) -> None:
        self._process.communicate()


if __name__ == "__main__":
    jobs = _jobs()
    for line in sys.stdin:
        pickle.dump(jobs[line.strip()]().item(-1, -1), sys.stdout.buffer)
        sys.stdout.buffer.flush()
