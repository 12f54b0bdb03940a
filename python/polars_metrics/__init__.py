"""Forecast accuracy metrics and backtest summaries for Polars."""

from polars_metrics import _core, baselines
from polars_metrics._backtest.forecast import Forecast
from polars_metrics._backtest.metrics import metric
from polars_metrics._compare.leaderboard import leaderboard
from polars_metrics._expr.event import average_precision, brier, log_loss
from polars_metrics._expr.interval import coverage, interval_score, interval_width, msis
from polars_metrics._expr.namespace import col
from polars_metrics._expr.point import (
    bias,
    mae,
    mape,
    max_error,
    mean_ratio,
    medae,
    mse,
    msle,
    over_accuracy,
    over_share,
    pearson,
    r2,
    rmse,
    rmsle,
    smape,
    tweedie_deviance,
    under_accuracy,
    under_share,
    wape,
)
from polars_metrics._expr.quantile import dispersion, mqloss, overprediction, quantile_loss, underprediction, wis, wql
from polars_metrics._expr.sample import crps, ignorance, pit, twcrps
from polars_metrics._expr.scaled import mase, naive_scale, rmae, rmsse
from polars_metrics._expr.sequence import diebold_mariano, granger, sinkhorn, time_shift
from polars_metrics._facade import Backtest
from polars_metrics._rolling.splits import rolling_splits
from polars_metrics._rolling.validation import rolling_validation

__version__ = _core.VERSION

__all__ = [
    "Backtest",
    "Forecast",
    "average_precision",
    "baselines",
    "bias",
    "brier",
    "col",
    "coverage",
    "crps",
    "diebold_mariano",
    "dispersion",
    "granger",
    "ignorance",
    "interval_score",
    "interval_width",
    "leaderboard",
    "log_loss",
    "mae",
    "mape",
    "mase",
    "max_error",
    "mean_ratio",
    "medae",
    "metric",
    "mqloss",
    "mse",
    "msis",
    "msle",
    "naive_scale",
    "over_accuracy",
    "over_share",
    "overprediction",
    "pearson",
    "pit",
    "quantile_loss",
    "r2",
    "rmae",
    "rmse",
    "rmsle",
    "rmsse",
    "rolling_splits",
    "rolling_validation",
    "sinkhorn",
    "smape",
    "time_shift",
    "twcrps",
    "tweedie_deviance",
    "under_accuracy",
    "under_share",
    "underprediction",
    "wape",
    "wis",
    "wql",
]
