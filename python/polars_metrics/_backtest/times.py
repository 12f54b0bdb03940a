"""Brings columns of times onto one clock, so that they can be compared."""

from __future__ import annotations

import polars as pl

from polars_metrics._backtest.frames import Source, is_text

_UNITS_FINEST_LAST = ("ms", "us", "ns")


class TimeColumn:
    """A column of integers, dates or datetimes, or of text that spells them."""

    def __init__(self, source: Source, name: str, role: str) -> None:
        self.source, self.name = source, name
        self.expression, self.dtype = source.column(name), source.schema[name]
        if is_text(self.dtype):
            self.expression, self.dtype = _parse(source, name)
        elif not (self.dtype.is_numeric() or isinstance(self.dtype, (pl.Date, pl.Datetime, pl.Null))):
            raise TypeError(
                f"`{role}` must hold integers, dates or datetimes, but column {name!r} of `{source.argument}` is "
                f"{self.dtype}, with values such as {source.example(name)!r}. Cast it to one of those."
            )

    def __str__(self) -> str:
        example = self.source.example(self.name)
        return f"column {self.name!r} of `{self.source.argument}` is {self.dtype} (such as {example})"

    def on(self, clock: pl.DataType) -> pl.Expr:
        """The column as the dtype that `common_clock` chose."""
        if self.dtype == clock:
            return self.expression
        if not isinstance(clock, pl.Datetime) or clock.time_zone is None or self.dtype == pl.Null:
            return self.expression.cast(clock)
        if self.dtype == pl.Date:
            # A date means the local midnight that starts it.
            midnight = self.expression.cast(pl.Datetime(clock.time_unit))
            return midnight.dt.replace_time_zone(clock.time_zone, ambiguous="earliest")
        return self.expression.dt.convert_time_zone(clock.time_zone).cast(clock)


def _parse(source: Source, name: str) -> tuple[pl.Expr, pl.DataType]:
    text = source.column(name).cast(pl.String)
    values = source.frame.lazy().select(text.drop_nulls().unique()).collect()
    for reading in (
        pl.first().str.to_date("%Y-%m-%d", strict=False),
        pl.first().str.to_datetime("%Y-%m-%dT%H:%M:%S%.f", strict=False),
    ):
        parsed = values.select(reading).to_series()
        if not parsed.has_nulls():
            return text.replace_strict(
                values.to_series(), parsed, default=None, return_dtype=parsed.dtype
            ), parsed.dtype
    raise ValueError(
        f"Column {name!r} of `{source.argument}` holds times as text that has no one reading, such as "
        f"{values.item(0, 0)!r}. Convert it with pl.col({name!r}).str.to_date(format) or .str.to_datetime(format)."
    )


def common_clock(columns: list[TimeColumn]) -> pl.DataType:
    """The one dtype that holds all of these columns without loss. Its time zone is that of the first."""
    columns = [column for column in columns if column.dtype != pl.Null]
    if not columns:
        return pl.Int64()
    first = columns[0]
    if all(column.dtype == first.dtype for column in columns) and not first.dtype.is_decimal():
        return first.dtype
    for column in columns:
        if column.dtype.is_numeric() != first.dtype.is_numeric():
            raise TypeError(f"Times must be of one kind, but {first} and {column}. Convert one to the other's type.")
    if first.dtype.is_numeric():
        return pl.Int64() if all(column.dtype.is_integer() for column in columns) else pl.Float64()
    stamps = [(column, column.dtype) for column in columns if isinstance(column.dtype, pl.Datetime)]
    for column, dtype in stamps:
        if (dtype.time_zone is None) != (stamps[0][1].time_zone is None):
            raise TypeError(
                f"Times with and without a time zone cannot be compared: {stamps[0][0]} and {column}. "
                "Say which zone the naive one is in with .dt.replace_time_zone(zone)."
            )
    unit = max((dtype.time_unit for _, dtype in stamps), key=_UNITS_FINEST_LAST.index)
    return pl.Datetime(unit, stamps[0][1].time_zone)


def month_of(time: pl.Expr) -> pl.Expr:
    """The first day of the month, in the column's own time zone."""
    return time.dt.date().dt.month_start()
