"""VIEWS' evaluation of conflict forecasts: time-series-wise, step-wise and month-wise, under its own metric names."""

from polars_metrics.compat.views._aggregate import aggregate
from polars_metrics.compat.views._evaluate import evaluate

__all__ = ["aggregate", "evaluate"]
