"""Reads numbers with a decimal point or a decimal comma, whichever the whole file uses."""

from __future__ import annotations

import polars as pl

from polars_metrics.compat.hubverse._table import Table

_GROUPING = {".": ",", ",": "."}


def _read(text: pl.Series, mark: str) -> pl.Series:
    """Null where a cell is no number with this decimal mark."""
    group = f"[{_GROUPING[mark]} '’]"
    pattern = rf"^[+-]?(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?$"
    cells = pl.first().str.replace("−", "-", literal=True)
    plain = cells.str.replace_all(group, "").str.replace(",", ".", literal=True)
    return text.to_frame().select(pl.when(cells.str.contains(pattern)).then(plain.cast(pl.Float64, strict=False)))[:, 0]


def _decimal_marks(table: Table) -> list[str]:
    """The marks that the file may be using. A cell such as 0,25 shows which; 1,250 could have either."""
    texts = [column.drop_nulls().unique() for column in table.frame if column.dtype == pl.String]
    cells = pl.concat([pl.Series(dtype=pl.String), *texts])
    if table.separator == "," and not cells.str.contains(",", literal=True).any():
        return ["."]
    point, comma = (_read(cells, mark).is_not_null() for mark in _GROUPING)
    shown = [mark for mark, only in zip(_GROUPING, (point & ~comma, comma & ~point), strict=True) if only.any()]
    return shown or list(_GROUPING)


class Numbers:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._marks = _decimal_marks(table)

    def column(self, name: str, only: pl.Series | None = None) -> pl.Series:
        """A column as Float64. Rows outside `only` are null."""
        table = self._table
        if table.frame[name].dtype.is_numeric() and table.frame[name].dtype != pl.Float32:
            return table.frame[name].cast(pl.Float64)
        text = table.text(name) if only is None else table.text(name).set(~only, None)
        readings = [_read(text, mark) for mark in self._marks]
        whole = [reading for reading in readings if reading.count() == text.count()]
        if not whole:
            best = max(readings, key=pl.Series.count)
            table.refuse(
                name,
                text.is_not_null() & best.is_null(),
                "which is not a number as the others are written. Write numbers like 1234.5 throughout.",
            )
        table.refuse(
            name,
            whole[0] != whole[-1],
            "and nothing shows whether that mark is for decimals or thousands. "
            "Save the numbers without a thousands separator, in a comma-separated file.",
        )
        return whole[0]
