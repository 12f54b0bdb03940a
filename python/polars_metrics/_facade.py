"""The `Backtest` that users hold: the summaries, and the comparisons and pictures that are built on them."""

from __future__ import annotations

from polars_metrics._backtest.local import LocalSummaries


class Backtest(LocalSummaries):
    """A table of forecasts, ready to be summarised per series, step, month and origin.

    Row order never matters. A LazyFrame gives LazyFrames and is read batch by batch; other frames give DataFrames.

    Args:
        forecasts: A Polars frame, a pandas frame (its NaN is missing), or anything with the Arrow stream interface.
        actual: The column of actuals, here or in `observations`.
        series: The column or columns that name a series. None takes `unique_id` if there is one.
        time: The time that was forecast. None takes `ds` if there is one.
        origin: The last time that the forecaster saw. None takes `cutoff` if there is one; without it, a series'
            origin lies just before its first forecast.
        step: The column of steps ahead. None takes `step` if there is one, and else counts from origin to time.
        every: The length of a step: an integer, or a duration such as `"1h"`, `"1bd"` or `"1mo"`. None infers it.
        models: For a wide table, a list of columns or `{name: column or Forecast}`. None takes every numeric column
            that has no role and is no key, with columns like `ETS-lo-80` as the quantiles of `ETS`.
        model: For a long table, the column of model names.
        forecast: For a long table, the column of values, or a `Forecast`.
        observations: A frame of series, time and actual. It supplies the actuals that `forecasts` lacks, and the
            scale of `mase`, `rmsse` and `msis`, from each series' history up to each forecast's own origin.
        season: The lag of that scale in rows, or a column of `observations` that gives each series its own.
        weights: A column of `forecasts` that weights its rows, in every metric that is built from sums.

    Examples:
        >>> frame = pl.DataFrame({"unique_id": ["a", "a", "b"], "y": [1, 2, 3], "naive": [2, 4, 3]})
        >>> pm.Backtest(frame).per_series("mae").rows()
        [('a', 'naive', 2, 1.5), ('b', 'naive', 1, 0.0)]
    """
