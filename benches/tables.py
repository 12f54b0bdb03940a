"""Seeded tables of forecasts."""

from __future__ import annotations

from datetime import date

import numpy as np
import polars as pl

ROWS, SERIES, STEPS = 10_000_000, 500_000, 36


def forecasts(rows: int = ROWS, series: int = SERIES, seed: int = 0) -> pl.DataFrame:
    """Integer series in order, with an actual and one model. The actual is never zero, so `mape` has a value."""
    random = np.random.default_rng(seed)
    actual = random.gamma(2.0, 50.0, rows) + 1
    return pl.DataFrame(
        {"unique_id": np.arange(rows) // (rows // series), "y": actual, "f": actual * random.lognormal(0, 0.3, rows)}
    )


def with_steps(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(step=pl.int_range(pl.len()) % STEPS + 1, y="y", f="f")


def with_dates(frame: pl.DataFrame) -> pl.DataFrame:
    """Windows of 36 months, from 24 monthly origins in turn."""
    months = pl.date_range(date(2020, 1, 1), date(2025, 12, 1), "1mo", eager=True)
    row = np.arange(frame.height)
    origin = row // STEPS % 24
    return frame.select("y", "f", cutoff=months.gather(origin), ds=months.gather(origin + row % STEPS + 1))


def with_text_ids(frame: pl.DataFrame) -> pl.DataFrame:
    """Ids like FOODS_3_000123_CA_3. Every row has its own copy of the text, as after reading a CSV file."""
    number = pl.col("unique_id")
    item = (number // 4).cast(pl.String).str.zfill(6)
    return frame.with_columns(unique_id=pl.format("FOODS_3_{}_CA_{}", item, number % 4 + 1)).rechunk()


def with_two_keys(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(store=pl.col("unique_id") // 5000, item=pl.col("unique_id") % 5000, y="y", f="f")


def shuffled(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.sample(fraction=1.0, shuffle=True, seed=1).rechunk()


def with_five_models(frame: pl.DataFrame) -> pl.DataFrame:
    """Float32 throughout, and 1% of each model's forecasts null."""
    random = np.random.default_rng(2)
    models = {
        f"f{model}": pl.Series(frame["y"].to_numpy() * random.lognormal(0, 0.3, frame.height), dtype=pl.Float32).set(
            pl.Series(random.random(frame.height) < 0.01), None
        )
        for model in range(5)
    }
    return frame.select("unique_id", pl.col("y").cast(pl.Float32), **models).rechunk()
