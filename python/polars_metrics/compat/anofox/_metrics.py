"""Which of our metrics each of the extension's is."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import polars as pl

import polars_metrics as pm
from polars_metrics._options import fraction

Metric: TypeAlias = Callable[..., pl.Expr]

METRICS: dict[str, Metric] = {
    "mae": pm.mae,
    "mse": pm.mse,
    "rmse": pm.rmse,
    "mape": partial(pm.mape, percent=True, zeros="null"),
    "smape": partial(pm.smape, percent=True),
    "r2": pm.r2,
    "bias": pm.bias,
    "mase": pm.rmae,
    "rmae": pm.rmae,
    "coverage": pm.coverage,
}


def quantile_loss(owner: str, quantile: float) -> Metric:
    return partial(pm.quantile_loss, quantile=fraction(owner, "quantile", quantile, ends=False))
