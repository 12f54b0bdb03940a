"""Training and test frames, for models that learn from all series at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from polars_metrics._rolling.observed import Observed
from polars_metrics._rolling.windows import Positions, Scheme, Windows, ranges


def rolling_splits(
    observations: Any,
    *,
    horizon: int,
    initial: int | None = None,
    folds: int | None = None,
    stride: int | None = None,
    max_train: int | None = None,
    partial: bool = False,
    actual: str = "y",
    series: str | Sequence[str] | None = None,
    time: str | None = None,
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """A `(train, test)` pair of frames for each fold, earliest first, with every column of the observations.

    Sizes count the rows of each series. The folds of different series are lined up from their starts with `initial`,
    and from their ends with `folds`. Series that are too short for any fold are named in one warning.

    Args:
        observations: A frame of series, time and actual, in any order. A LazyFrame is collected.
        horizon: The rows to forecast from each origin, up to 1,000,000.
        initial: The rows up to the first origin. Give this or `folds`.
        folds: The number of origins, taken from the end of each series. A short series gives those that it has.
        stride: The rows from one origin to the next. None takes `horizon`.
        max_train: Train on at most this many of the latest rows, so that the window slides instead of growing.
        partial: Keep the last windows, which the data cuts short.
        actual: The column of actuals.
        series: The column or columns that name a series. None takes `unique_id` if there is one.
        time: The column of times. None takes `ds`.

    Examples:
        >>> observations = pl.DataFrame({"ds": [1, 2, 3, 4, 5], "y": [10, 20, 30, 40, 50]})
        >>> for train, test in pm.rolling_splits(observations, horizon=2, initial=2, stride=1):
        ...     print(train["y"].to_list(), test["y"].to_list())
        [10, 20] [30, 40]
        [10, 20, 30] [40, 50]
    """
    scheme = Scheme("rolling_splits", horizon, initial, folds, stride, max_train, partial)
    observed = Observed(observations, actual, series, time, season=1)
    # No generator itself, so that bad input fails here and not at the first fold.
    return _pairs(observed.frame, scheme.place(observed))


def _pairs(frame: pl.DataFrame, windows: Windows) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    import numpy as np

    by_fold = np.argsort(windows.fold, kind="stable")
    for chosen in np.split(by_fold, np.bincount(windows.fold).cumsum()[:-1]):
        start, cut, end = windows.start[chosen], windows.cut[chosen], windows.end[chosen]
        yield _rows(frame, start, cut), _rows(frame, cut, end)


def _rows(frame: pl.DataFrame, starts: Positions, ends: Positions) -> pl.DataFrame:
    # A slice shares its memory, so that keeping every fold of one long series costs nothing.
    return frame[int(starts[0]) : int(ends[0])] if len(starts) == 1 else frame[ranges(starts, ends - starts)]
