"""Libra's report: the mean and standard deviation of each measure, and its CSV."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

from polars_metrics.compat.libra._measures import MEASURES

LABELS = "measure"
_R_SPELLINGS = {"inf": "Inf", "-inf": "-Inf", "nan": "NaN"}


def report(scores: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    labels = [f"{statistic} {title}" for title in MEASURES.values() for statistic in ("Avg.", "SD.")]
    columns = [
        pl.Series(name, [value for key in MEASURES for value in (rows[key].mean(), rows[key].std())], pl.Float64)
        for name, rows in scores.items()
    ]
    return pl.DataFrame([pl.Series(LABELS, labels), *columns])


def as_csv(table: pl.DataFrame) -> str:
    lines = [[_text(name) for name in ("", *table.columns[1:])]]
    lines += [[_text(label), *map(_number, values)] for label, *values in table.rows()]
    return "".join(";".join(cells) + "\n" for cells in lines)


def _text(text: str) -> str:
    # A spreadsheet runs a cell that starts like a formula, even in quotes. An apostrophe marks it as text.
    mark = "'" if text.lstrip().startswith(("=", "+", "-", "@")) else ""
    return '"' + mark + text.replace('"', '""') + '"'


def _number(value: float | None) -> str:
    written = "NA" if value is None else f"{value:.15g}"
    return _R_SPELLINGS.get(written, written)
