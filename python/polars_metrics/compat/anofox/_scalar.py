"""The functions over lists."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import polars as pl

import polars_metrics as pm
from polars_metrics._options import fraction, quantile_levels
from polars_metrics.compat.anofox._lists import Score, Values, score
from polars_metrics.compat.anofox._metrics import METRICS, quantile_loss

_LISTS_OF_LISTS = pl.List(pl.List(pl.Float64))


def _score(name: str, **arguments: Values) -> Score:
    return score(f"ts_{name}", METRICS[name], arguments)


def ts_mae(actual: Values, predicted: Values) -> Score:
    """Mean absolute error."""
    return _score("mae", actual=actual, predicted=predicted)


def ts_mse(actual: Values, predicted: Values) -> Score:
    """Mean squared error."""
    return _score("mse", actual=actual, predicted=predicted)


def ts_rmse(actual: Values, predicted: Values) -> Score:
    """Root mean squared error."""
    return _score("rmse", actual=actual, predicted=predicted)


def ts_mape(actual: Values, predicted: Values) -> Score:
    """Mean absolute percentage error, in percent; null if any actual is zero."""
    return _score("mape", actual=actual, predicted=predicted)


def ts_smape(actual: Values, predicted: Values) -> Score:
    """Symmetric MAPE, in percent from 0 to 200."""
    return _score("smape", actual=actual, predicted=predicted)


def ts_r2(actual: Values, predicted: Values) -> Score:
    """Coefficient of determination."""
    return _score("r2", actual=actual, predicted=predicted)


def ts_bias(actual: Values, predicted: Values) -> Score:
    """Mean of forecast minus actual."""
    return _score("bias", actual=actual, predicted=predicted)


def ts_mase(actual: Values, predicted: Values, baseline: Values) -> Score:
    """The forecast's MAE over the baseline's, which is `pm.rmae` and not `pm.mase`."""
    return _score("mase", actual=actual, predicted=predicted, baseline=baseline)


def ts_rmae(actual: Values, pred1: Values, pred2: Values) -> Score:
    """The first forecast's MAE over the second's."""
    return _score("rmae", actual=actual, pred1=pred1, pred2=pred2)


def ts_coverage(actual: Values, lower: Values, upper: Values) -> Score:
    """Share of actuals from the lower to the upper bound, both included."""
    return _score("coverage", actual=actual, lower=lower, upper=upper)


def ts_quantile_loss(actual: Values, predicted: Values, quantile: float) -> Score:
    """Mean pinball loss at a level strictly between 0 and 1."""
    metric = quantile_loss("ts_quantile_loss", quantile)
    return score("ts_quantile_loss", metric, {"actual": actual, "predicted": predicted})


def ts_mqloss(actual: Values, quantiles: Iterable[Values] | pl.Expr, levels: Sequence[float]) -> Score:
    """Mean pinball loss over several levels.

    Args:
        actual: The actuals.
        quantiles: One list for each level, as long as `actual`; or an expression whose rows are such lists of lists.
        levels: The levels, strictly between 0 and 1.

    Examples:
        >>> from polars_metrics.compat.anofox import ts_mqloss
        >>> ts_mqloss([10, 20], [[8, 18], [14, 24]], [0.25, 0.75])
        0.75
    """
    levels = [
        fraction("ts_mqloss", "levels", level, ends=False) for level in quantile_levels("ts_mqloss", "levels", levels)
    ]
    if isinstance(quantiles, pl.Expr):
        nested = quantiles.map_batches(lambda rows: _checked(rows, len(levels)), _LISTS_OF_LISTS, is_elementwise=True)
        quantiles = [nested.list.get(position) for position in range(len(levels))]
    if isinstance(quantiles, str) or not isinstance(quantiles, Iterable):
        raise TypeError(f"ts_mqloss: `quantiles` must be one list for each level or an expression, not {quantiles!r}.")
    lists = {f"quantiles[{position}]": values for position, values in enumerate(quantiles)}
    _require_one_list_a_level([len(lists)], len(levels))
    return score(
        "ts_mqloss", lambda actual, *columns: pm.mqloss(actual, list(columns), levels), {"actual": actual, **lists}
    )


def _checked(rows: pl.Series, levels: int) -> pl.Series:
    if not isinstance(getattr(rows.dtype, "inner", None), (pl.List, pl.Array)):
        raise TypeError(
            f"ts_mqloss: `quantiles` must be a column of lists of lists, one for each level, not {rows.dtype}."
        )
    rows = rows.cast(_LISTS_OF_LISTS)
    _require_one_list_a_level(rows.list.len().drop_nulls().unique(), levels)
    return rows


def _require_one_list_a_level(counts: Iterable[int], levels: int) -> None:
    for count in counts:
        if count != levels:
            raise ValueError(
                f"ts_mqloss: `quantiles` has {count} lists but there are {levels} levels. "
                "Give one list for each level, not one for each actual."
            )
