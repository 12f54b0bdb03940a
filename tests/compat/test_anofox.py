from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest

from polars_metrics.compat import anofox

# The forecast's errors are 2, -2, 2, -2 and the baseline's 0, -10, -10, -10. The actuals' mean is 115.
COLUMNS = {
    "y": [100, 110, 120, 130],
    "f": [102, 108, 122, 128],
    "base": [100, 100, 110, 120],
    "high": [100, 109, 125, 130],
}
CASES = [
    ("mae", ["y", "f"], [], 2),
    ("mse", ["y", "f"], [], 4),
    ("rmse", ["y", "base"], [], 75**0.5),
    ("mape", ["y", "f"], [], 100 * (2 / 100 + 2 / 110 + 2 / 120 + 2 / 130) / 4),
    ("smape", ["y", "f"], [], 200 * (2 / 202 + 2 / 218 + 2 / 242 + 2 / 258) / 4),
    ("r2", ["y", "f"], [], 1 - 16 / 500),
    ("bias", ["y", "base"], [], -7.5),
    ("mase", ["y", "f", "base"], [], 4 / 15),
    ("rmae", ["y", "base", "f"], [], 15 / 4),
    ("coverage", ["y", "base", "high"], [], 3 / 4),
    ("quantile_loss", ["y", "base"], [0.9], 0.9 * 7.5),
]
every_metric = pytest.mark.parametrize(("name", "columns", "options", "expected"), CASES, ids=[c[0] for c in CASES])
ACTUAL, QUANTILES, LEVELS = [100, 110, 105], [[95, 100, 98], [100, 108, 102], [105, 115, 110]], [0.1, 0.5, 0.9]


def test_the_examples_of_the_reference_page():
    assert anofox.ts_mae([1, 2, 3], [1.1, 2.1, 3.1]) == pytest.approx(0.1)
    assert anofox.ts_mase([100, 110, 120, 130], [102, 108, 122, 128], [100, 100, 110, 120]) == pytest.approx(4 / 15)
    assert anofox.ts_mqloss(ACTUAL, QUANTILES, LEVELS) == pytest.approx(31 / 45)


@every_metric
@pytest.mark.parametrize("kind", [list, tuple, np.array, pl.Series, pd.Series, lambda v: map(Decimal, v)])
def test_sequences_give_a_float(name, columns, options, expected, kind):
    value = getattr(anofox, f"ts_{name}")(*(kind(COLUMNS[column]) for column in columns), *options)
    assert type(value) is float
    assert value == pytest.approx(expected)


@every_metric
@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_list_columns_give_a_value_a_row(name, columns, options, expected, engine):
    frame = pl.LazyFrame({column: [None, values, [], [None, *values[::-1]]] for column, values in COLUMNS.items()})
    result = frame.select(getattr(anofox, f"ts_{name}")(*map(pl.col, columns), *options)).collect(engine=engine)
    assert result.to_dict(as_series=False) == {name: pytest.approx([None, expected, None, expected])}


@every_metric
@pytest.mark.parametrize(
    "kind", [pl.DataFrame, pl.DataFrame.lazy, pl.DataFrame.to_pandas, lambda frame: duckdb.from_arrow(frame.to_arrow())]
)
def test_groups(name, columns, options, expected, kind):
    scored = pl.DataFrame({"^shop.*$": "b", "id": range(4), **COLUMNS})
    unscored = scored.with_columns(pl.lit("a").alias("^shop.*$"), y=None)
    source = kind(pl.concat([scored, unscored], how="vertical_relaxed"))
    result = getattr(anofox, f"ts_{name}_by")(source, "^shop.*$", "id", *columns, *options)
    assert isinstance(result, pl.LazyFrame) == isinstance(source, pl.LazyFrame)
    assert result.lazy().collect().to_dict(as_series=False) == {"id": ["a", "b"], name: pytest.approx([None, expected])}


def test_arrays_constants_and_empty_frames():
    frame = pl.DataFrame({"y": [[1, 2], [3, 6]]}, schema={"y": pl.Array(pl.Int8, 2)})
    for forecast in ([1, 4], pl.lit([1, 4])):
        assert frame.select(anofox.ts_mae(pl.col("y"), forecast))["mae"].to_list() == [1, 2]
        assert frame.clear().select(anofox.ts_mae(pl.col("y"), forecast)).shape == (0, 1)


def test_lists_gathered_in_a_group():
    frame = pl.DataFrame({"g": [1, 1, 2], "y": [1, 2, 3], "f": [2, 4, 3]})
    result = frame.group_by("g").agg(anofox.ts_mae(pl.col("y").implode(), pl.col("f").implode()))
    assert result.sort("g").rows() == [(1, 1.5), (2, 0.0)]


def test_mqloss_of_columns():
    frame = pl.DataFrame({"y": [ACTUAL, ACTUAL], "q": [QUANTILES, None]})
    for quantiles in (pl.col("q"), [pl.col("q").list.get(position) for position in range(3)]):
        result = frame.select(anofox.ts_mqloss(pl.col("y"), quantiles, LEVELS))
        assert result["mqloss"].to_list() == pytest.approx([31 / 45, None])
    with pytest.raises(ValueError, match="has 3 lists but there are 2 levels"):
        frame.select(anofox.ts_mqloss(pl.col("y"), pl.col("q"), [0.1, 0.9]))


def test_zeros_follow_the_reference_page():
    assert anofox.ts_mape([0, 10], [1, 11]) is None
    assert anofox.ts_smape([0, 10], [0, 30]) == pytest.approx((0 + 100) / 2)


def test_missing_values():
    assert anofox.ts_mae([], []) is None
    assert anofox.ts_mae(None, [1]) is None
    assert anofox.ts_mae([1, None], [3, 9]) == 2
    assert anofox.ts_mae(pd.Series([1, np.nan]), [3, 9]) == 2
    assert np.isnan(anofox.ts_mae([1, np.nan], [3, 9]))


FRAME = pl.DataFrame({"g": [1], "t": [1], "y": [1.0], "note": ["x"], "a": [[1, 2]], "b": [[1]]})


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: anofox.ts_mae([1, 2], [1]), ValueError, "`actual` has 2 values but `predicted` has 1"),
        (lambda: anofox.ts_mase([1], [1], []), ValueError, "`baseline` has 0"),
        (lambda: FRAME.select(anofox.ts_mae(pl.col("a"), pl.col("b"))), ValueError, "2 values but `predicted` has 1"),
        (lambda: FRAME.select(anofox.ts_mae(pl.col("y"), pl.col("b"))), TypeError, "List or Array column"),
        (lambda: anofox.ts_mae("y", "f"), TypeError, r"pass pl.col\('y'\)"),
        (lambda: anofox.ts_mae(["1"], [1]), TypeError, "must hold numbers, not '1'"),
        (lambda: anofox.ts_quantile_loss([1], [1], 1), ValueError, "strictly between 0 and 1"),
        (lambda: anofox.ts_mqloss([1], [[1]], [0]), ValueError, "strictly between 0 and 1"),
        (lambda: anofox.ts_mqloss([1], [[1, 2]], [0.1, 0.9]), ValueError, "one list for each level"),
        (lambda: anofox.ts_quantile_loss_by(FRAME, "g", "t", "y", "y", 90), ValueError, "write 0.9"),
        (lambda: anofox.ts_mae_by("results", "g", "t", "y", "y"), TypeError, r"connection.table\('results'\)"),
        (lambda: anofox.ts_mae_by(FRAME, "g", "day", "y", "y"), ValueError, "no column 'day' to use as `date_col`"),
        (lambda: anofox.ts_mae_by(FRAME, "g", "t", "y", "note"), TypeError, "`forecast_col` must be numeric"),
    ],
)
def test_errors(call, error, message):
    with pytest.raises(error, match=message):
        call()
