"""Takes in the frames that users have, and finds columns in them."""

from __future__ import annotations

import sys
from typing import Any, TypeAlias

import polars as pl

from polars_metrics._options import did_you_mean, listing

Frame: TypeAlias = pl.DataFrame | pl.LazyFrame


def to_polars(frame: Any, argument: str) -> Frame:
    """A Polars frame as it is, and any other as a DataFrame."""
    if isinstance(frame, (pl.DataFrame, pl.LazyFrame)):
        return frame
    # A pandas frame can only exist if pandas is already loaded.
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(frame, pandas.DataFrame):
        return _from_pandas(frame)
    if hasattr(frame, "__arrow_c_stream__") and not isinstance(frame, pl.Series):
        return pl.DataFrame(frame)
    raise TypeError(
        f"`{argument}` must be a Polars or pandas frame, or anything with the Arrow stream interface, "
        f"not {type(frame).__name__}. Build one with pl.DataFrame(...), or read a file with pl.scan_parquet(...)."
    )


def _from_pandas(frame: Any) -> pl.DataFrame:
    keys = [name for name in frame.index.names if name is not None and name not in frame.columns]
    converted: pl.DataFrame = pl.from_pandas(frame.reset_index(keys) if keys else frame, nan_to_null=True)
    return converted


def is_number(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype in (pl.Boolean, pl.Null)


def is_text(dtype: pl.DataType) -> bool:
    return isinstance(dtype, (pl.String, pl.Categorical, pl.Enum))


class Source:
    """A frame whose columns are reached by position, so that no name is ever taken for a pattern."""

    def __init__(self, frame: Any, argument: str) -> None:
        self.frame = to_polars(frame, argument)
        self.argument = argument
        self.schema = self.frame.collect_schema()
        self._positions = {name: position for position, name in enumerate(self.schema)}

    def position(self, name: str) -> int:
        return self._positions[name]

    def column(self, name: str) -> pl.Expr:
        return pl.nth(self.position(name))

    def require(self, name: object, role: str) -> str:
        if not isinstance(name, str):
            raise TypeError(f"`{role}` must be the name of a column of `{self.argument}`, not {name!r}.")
        if name not in self.schema:
            raise ValueError(
                f"`{self.argument}` has no column {name!r} to use as `{role}`.{did_you_mean(name, self.schema)} "
                f"Its columns are {listing(self.schema, 30)}."
            )
        return name

    def require_numbers(self, name: object, role: str) -> str:
        name = self.require(name, role)
        dtype = self.schema[name]
        if not is_number(dtype):
            example = self.example(name)
            commas = '.str.replace(",", ".")' if isinstance(example, str) and "," in example else ""
            raise TypeError(
                f"`{role}` must be numeric, but column {name!r} of `{self.argument}` is {dtype}, with values such as "
                f"{example!r}. Name a numeric column, or convert it with pl.col({name!r}){commas}.cast(pl.Float64)."
            )
        return name

    def require_lists(self, name: object, role: str) -> str:
        name = self.require(name, role)
        dtype = self.schema[name]
        if not ((isinstance(dtype, (pl.List, pl.Array)) and is_number(dtype.inner)) or dtype == pl.Null):  # type: ignore[arg-type]
            raise TypeError(
                f"`{role}` must be a List or Array column of numbers, but {name!r} is {dtype}. "
                "For a table with one row a value, use pm.Forecast.long."
            )
        return name

    def example(self, name: str) -> object:
        """One of the first values of a column: one that does not read as a number, if there is any."""
        values = self.frame.lazy().select(self.column(name)).head(10_000).collect().to_series().drop_nulls()
        if is_text(values.dtype):
            odd = values.filter(values.cast(pl.String).cast(pl.Float64, strict=False).is_null())
            values = odd if len(odd) else values
        return values[0] if len(values) else None


def describe(row: dict[str, Any]) -> str:
    """A key as text, such as `unique_id='a', ds=3`."""
    return ", ".join(
        f"{name}={value!r}" if isinstance(value, str) else f"{name}={value}" for name, value in row.items()
    )
