"""Reads what was observed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import polars as pl

from polars_metrics._options import listing
from polars_metrics.compat.hubverse._dates import read_dates
from polars_metrics.compat.hubverse._locations import read_locations
from polars_metrics.compat.hubverse._numbers import Numbers
from polars_metrics.compat.hubverse._table import Table, Wanted, as_table

_TARGET_DATA: Wanted = {"target_end_date": ("date",), "location": (), "observation": ("value",)}


def is_target(name: str) -> pl.Expr:
    return pl.col("target").cast(pl.String).str.to_lowercase() == name.lower()


def _is_weekly(dates: pl.DataFrame) -> bool:
    gaps = dates["target_end_date"].unique().sort().diff().drop_nulls().dt.total_days()
    return len(gaps) > 0 and bool((gaps == 7).all())


def read_target_data(source: Any, target: str) -> Table:
    """The rows of one target. Its `rows` no longer apply."""
    table = as_table(source, "target_data", _TARGET_DATA)
    dates, _ = read_dates(table, [name for name in ("target_end_date", "as_of") if name in table.frame], [_is_weekly])
    table.refuse("target_end_date", dates["target_end_date"].is_null(), "but every row needs a date.")
    frame = table.frame.with_columns(*dates, read_locations(table), Numbers(table).column("observation"))
    if "target" in frame:
        targets = frame["target"].unique().sort()
        frame = frame.filter(is_target(target))
        if frame.is_empty():
            raise ValueError(f"{table.name} has no rows of the target {target!r}. It has {listing(targets)}.")
    return replace(table, frame=frame)
