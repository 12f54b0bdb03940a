"""Reads dates in the order that the file itself shows them to be in."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta

import polars as pl

from polars_metrics.compat.hubverse._table import Table

#: A date that a spreadsheet shows as its number of days.
DAY_COUNT = r"^[3-6]\d{4}$"

_ORDERS = ("mdy", "dmy", "ymd")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MIDNIGHT = re.compile(r"[T ]+(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM) ?(Z|UTC|[+-]00:?00)?$", re.IGNORECASE)
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


def parse_date(text: str, order: str | None = None) -> date | None:
    """The date that `text` spells. `order` matters only where the spelling leaves it open."""
    text = _MIDNIGHT.sub("", text).casefold()
    if re.fullmatch(DAY_COUNT, text):
        return _SPREADSHEET_DAY_ZERO + timedelta(int(text))
    parts = [text[:4], text[4:6], text[6:]] if re.fullmatch(r"\d{8}", text) else re.split(r"[-/., ]+", text)
    if len(parts) != 3:
        return None
    named = [
        (position, number)
        for position, part in enumerate(parts)
        for number, month in enumerate(_MONTHS, 1)
        if len(part) >= 3 and month.startswith(part)
    ]
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif named:
        order = "mdy" if named[0][0] == 0 else "dmy"
    elif order is None:
        return None
    fields = dict(zip(order, parts, strict=True))
    if len(fields["y"]) not in (2, 4):
        return None
    try:
        year = int(fields["y"]) + 2000 * (len(fields["y"]) == 2)
        return date(year, named[0][1] if named else int(fields["m"]), int(fields["d"]))
    except (ValueError, OverflowError):
        return None


def as_dates(text: pl.Series, order: str | None) -> pl.Series:
    spellings = text.drop_nulls().unique()
    dates = pl.Series([parse_date(spelling, order) for spelling in spellings], dtype=pl.Date)
    return text.replace_strict(spellings, dates, default=None, return_dtype=pl.Date).cast(pl.Date)


def read_dates(
    table: Table, names: Sequence[str], clues: Sequence[Callable[[pl.DataFrame], bool]]
) -> tuple[pl.DataFrame, str | None]:
    """The columns as dates, and the order of their parts if they show one.

    Where 1/11/2025 has two readings that fit every row, each clue in turn keeps those for which it holds.
    """
    texts = [
        (column.dt.date() if isinstance(column.dtype, pl.Datetime) else table.text(column.name)).cast(pl.String)
        for column in map(table.frame.get_column, names)
    ]
    is_iso = all(text.str.contains(r"^\d{4}-").all() for text in texts)
    readings = {
        order: pl.DataFrame([as_dates(text, order) for text in texts]) for order in ([None] if is_iso else _ORDERS)
    }
    unread = {order: sum(column.null_count() for column in dates) for order, dates in readings.items()}
    orders = [order for order in readings if unread[order] == min(unread.values())]
    for text, dates in zip(texts, readings[orders[0]], strict=True):
        complaint = "which is not a date as the others are written. Write dates as YYYY-MM-DD."
        table.refuse(text.name, text.is_not_null() & dates.is_null(), complaint)
    if any(not readings[order].equals(readings[orders[0]]) for order in orders):
        for clue in clues:
            orders = [order for order in orders if clue(readings[order])] or orders
    for order in orders[1:]:
        for one, other in zip(readings[orders[0]], readings[order], strict=True):
            if (differ := one != other).any():
                both = f"{one.filter(differ)[0]} or {other.filter(differ)[0]}"
                table.refuse(one.name, differ, f"which could be {both}. Write dates as YYYY-MM-DD.")
    return readings[orders[0]], orders[0] if len(orders) == 1 else None
