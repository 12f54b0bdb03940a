"""The evaluation metrics of the anofox-forecast DuckDB extension, under its names and in its units.

A scalar function takes sequences or Series of equal length and returns a float, or None if it has no value. Given
expressions over List or Array columns, it returns an expression with one value a row.

A `_by` function takes a Polars or pandas frame or a DuckDB relation, and the names of its columns. It returns `id` and
the metric, one row a group in order of `id`; a LazyFrame gives a LazyFrame. No metric depends on the order of rows, so
`date_col` only has to exist.
"""

from polars_metrics.compat.anofox._grouped import (
    ts_bias_by,
    ts_coverage_by,
    ts_mae_by,
    ts_mape_by,
    ts_mase_by,
    ts_mse_by,
    ts_quantile_loss_by,
    ts_r2_by,
    ts_rmae_by,
    ts_rmse_by,
    ts_smape_by,
)
from polars_metrics.compat.anofox._scalar import (
    ts_bias,
    ts_coverage,
    ts_mae,
    ts_mape,
    ts_mase,
    ts_mqloss,
    ts_mse,
    ts_quantile_loss,
    ts_r2,
    ts_rmae,
    ts_rmse,
    ts_smape,
)

__all__ = [
    "ts_bias",
    "ts_bias_by",
    "ts_coverage",
    "ts_coverage_by",
    "ts_mae",
    "ts_mae_by",
    "ts_mape",
    "ts_mape_by",
    "ts_mase",
    "ts_mase_by",
    "ts_mqloss",
    "ts_mse",
    "ts_mse_by",
    "ts_quantile_loss",
    "ts_quantile_loss_by",
    "ts_r2",
    "ts_r2_by",
    "ts_rmae",
    "ts_rmae_by",
    "ts_rmse",
    "ts_rmse_by",
    "ts_smape",
    "ts_smape_by",
]
