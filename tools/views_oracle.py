"""views-evaluation, which needs an older NumPy than ours, as a process in an environment of its own under build/."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

REQUIREMENT = "views-evaluation==2.0.0"
_ENVIRONMENT = Path(__file__).parents[1] / "build" / "views-evaluation"


def _python() -> Path:
    """The environment's interpreter. It is made on first use."""
    python, ready = _ENVIRONMENT / "bin" / "python", _ENVIRONMENT / REQUIREMENT
    if not ready.exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", _ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", REQUIREMENT], check=True)
        ready.touch()
    return python


def _aligned(actuals: pl.DataFrame, sequences: Sequence[pl.DataFrame]) -> dict[str, np.ndarray]:
    """The arrays that it takes, from frames of month, unit and value. It leaves the joining to its caller."""
    month, unit, _ = actuals.columns
    step = pl.col(month) - pl.col(month).min() + 1
    rows = pl.concat(frame.with_columns(origin=origin, step=step) for origin, frame in enumerate(sequences))
    rows = rows.join(actuals, on=[month, unit], maintain_order="left")
    names = ("time", "unit", "prediction", "origin", "step", "actual")
    arrays = {name: column.to_numpy() for name, column in zip(names, rows.get_columns(), strict=True)}
    return arrays | {"prediction": arrays["prediction"].reshape(rows.height, -1)}


@contextmanager
def oracle(
    actuals: pl.DataFrame, sequences: Sequence[pl.DataFrame], task: str, metrics: Sequence[str]
) -> Iterator[Callable[[str], Any]]:
    """A function that sends the worker "run" or "results", and gives its answer. Draws must be an Array column."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.npz"
        np.savez(path, **_aligned(actuals, sequences))
        command = [_python(), "-I", Path(__file__).with_name("views_worker.py"), path, task, *metrics]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:

            def ask(request: str) -> Any:
                print(request, file=worker.stdin, flush=True)
                if not (answer := worker.stdout.readline()):
                    raise RuntimeError("views-evaluation stopped. Its error is above.")
                return json.loads(answer)

            yield ask
