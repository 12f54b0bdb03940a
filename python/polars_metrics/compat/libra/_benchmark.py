"""The two calls that run the benchmark."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any

import polars as pl

from polars_metrics._files import require_writable, write_whole
from polars_metrics._options import choice, flag, listing
from polars_metrics.compat.libra._evaluation import BASELINES, TYPES, method_of, score_methods
from polars_metrics.compat.libra._measures import DEFINITIONS
from polars_metrics.compat.libra._report import LABELS, as_csv, report
from polars_metrics.compat.libra._source import USECASES, read

_DEFAULT_NAME = "Benchmarked Method"


def benchmark(
    forecaster: Callable[..., Any],
    usecase: str,
    type: str = "one",
    output: str | os.PathLike[str] | None = "benchmark.csv",
    name: str = _DEFAULT_NAME,
    report_all: bool = True,
    *,
    source: Any = None,
    definitions: str = "documented",
    progress: bool | None = None,
) -> pl.DataFrame:
    """Run a forecaster on a use case, and write and return Libra's report: `measure`, then a column a method.

    Its 14 rows are the mean and the sample standard deviation, over the series, of each measure of `evaluate`.

    Args:
        forecaster: A function `(history, horizon)`, as in `rolling_validation`. It also gets `season=` if it has a
            parameter of that name. Of quantiles, the median is scored.
        usecase: `"economics"`, `"finance"`, `"human"` or `"nature"`. Case is ignored.
        type: `"one"` forecasts the last point, `"multi"` the last fifth, and `"rolling"` as far from up to 100 origins.
        output: The CSV file, which is written whole or not at all. None writes nothing.
        name: The heading of the forecaster's column.
        report_all: Add other methods: Libra's stored results if the source has them and `definitions` is
            `"package"`, and otherwise our baselines, run on the spot.
        source: A frame or Parquet file of `usecase`, `series`, `season`, `t` and `y`, or Libra's `sysdata.rda`. None
            downloads that file once into the user's cache.
        definitions: `"documented"` takes SMAPE (which is then MAPE) and MASE as Libra's manual prints them, and
            `"package"` as its R code computes them.
        progress: Show a progress bar. None shows it for long runs on a terminal or in a notebook.
    """
    usecase, kind, definitions = _choices("benchmark", usecase, type, definitions)
    method, report_all = method_of(forecaster), flag("benchmark", "report_all", report_all)
    if not isinstance(name, str):
        raise TypeError(f"benchmark: `name` must be text, not {name!r}.")
    # The forecaster may change the working directory.
    path = None if output is None else require_writable(output).absolute()
    series, stored = read(source, usecase, kind)
    stored = stored if report_all and definitions == "package" else {}
    rivals = BASELINES if report_all and not stored else {}
    if name in (taken := [LABELS, *stored, *rivals]):
        raise ValueError(
            f"benchmark: the report already has the columns {listing(taken)}. Give a `name` other than {name!r}."
        )
    table = report({**score_methods({name: method, **rivals}, series, kind, definitions, progress), **stored})
    if path is not None:
        write_whole(path, as_csv(table))
    return table


def evaluate(
    forecaster: Callable[..., Any],
    usecase: str,
    type: str = "one",
    *,
    source: Any = None,
    definitions: str = "documented",
    progress: bool | None = None,
) -> pl.DataFrame:
    """The rows behind `benchmark`, one a series. The arguments are the same.

    The columns are `series`, `time` (the forecaster's over the seasonal naive's), `smape`, `mase`, the under- and
    over-estimation shares `mues` and `moes`, and the under- and over-accuracy shares `muas` and `moas`.

    Examples:
        >>> from polars_metrics.compat import libra
        >>> source = pl.DataFrame({"usecase": "human", "series": 1, "season": 1, "t": [1, 2, 3], "y": [2, 6, 8]})
        >>> libra.evaluate(pm.baselines.naive(), "human", source=source).drop("time").row(0)
        (1, 25.0, 50.0, 1.0, 0.0, 0.25, 0.0)
    """
    usecase, kind, definitions = _choices("evaluate", usecase, type, definitions)
    methods = {_DEFAULT_NAME: method_of(forecaster)}
    series = read(source, usecase, kind).series
    scores = score_methods(methods, series, kind, definitions, progress)[_DEFAULT_NAME]
    return scores.insert_column(0, pl.Series("series", [one.key for one in series]))


def _choices(owner: str, usecase: str, kind: str, definitions: str) -> tuple[str, str, str]:
    def chosen(argument: str, value: object, allowed: Sequence[str]) -> str:
        return choice(owner, argument, value.lower() if isinstance(value, str) else value, allowed)

    return (
        chosen("usecase", usecase, list(USECASES)),
        chosen("type", kind, TYPES),
        chosen("definitions", definitions, DEFINITIONS),
    )
