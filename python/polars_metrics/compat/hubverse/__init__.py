"""Scores the submissions of a hubverse forecast hub, such as CDC FluSight, from its files as they are."""

from polars_metrics.compat.hubverse._backtest import backtest
from polars_metrics.compat.hubverse._model_output import read_model_output

__all__ = ["backtest", "read_model_output"]
