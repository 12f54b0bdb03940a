"""Calls a user's forecaster, and checks what it returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from polars_metrics._options import quantile_levels

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Values: TypeAlias = "NDArray[np.float64]"
Forecaster: TypeAlias = "Callable[[NDArray[np.float64], int], Any]"
#: The forecasts of each quantile level, or of None for a point forecast.
Prediction: TypeAlias = "dict[float | None, Values]"


def require_forecaster(label: str, forecaster: Any) -> None:
    from inspect import signature

    hint = "Give a function (history, horizon) that returns `horizon` numbers, such as pm.baselines.naive()"
    if not callable(forecaster):
        raise TypeError(f"{label} is {forecaster!r}, which cannot be called. {hint}.")
    try:
        parameters = signature(forecaster)
    except (TypeError, ValueError):
        return  # Compiled functions may not say what they take.
    try:
        parameters.bind("history", "horizon")
    except TypeError as error:
        raise TypeError(f"{label} cannot be called with a history and a horizon: {error}. {hint}.") from None


def predict(label: str, forecaster: Forecaster, history: Values, horizon: int, where: Callable[[], str]) -> Prediction:
    """One forecast. `where` names the series and origin, and is only called for an error."""
    try:
        # A view would lead to the later values through its `base`, and would pass changes on to other windows.
        returned = forecaster(history.copy(), horizon)
    except Exception as error:
        raise RuntimeError(f"{label} failed on {where()}, with {type(error).__name__}: {error}") from error
    try:
        if not isinstance(returned, Mapping):
            return {None: _numbers(returned, horizon)}
        levels = quantile_levels("its levels", "{level: array}", list(returned))
        return {
            round(level, 12): _numbers(values, horizon) for level, values in zip(levels, returned.values(), strict=True)
        }
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{label} must return {horizon:,} numbers, one for each step, or {{level: numbers}} for quantiles. "
            f"On {where()}: {error}"
        ) from None


def point_of(label: str, prediction: Prediction) -> Values:
    """The point forecast, which for quantiles is their median."""
    for level in (None, 0.5):
        if level in prediction:
            return prediction[level]
    raise ValueError(f"{label} returned the levels {list(prediction)}. Add 0.5, which serves as the point forecast.")


def _numbers(returned: Any, horizon: int) -> Values:
    import numpy as np

    if returned is None:
        raise TypeError("it returned None.")
    values = np.asarray(returned)
    if values.dtype.kind not in "biufO":
        raise TypeError(f"it returned values of type {values.dtype}.")
    # A single row or column is as good as a flat array.
    if values.size != horizon or max(values.shape, default=1) != horizon:
        raise ValueError(f"it returned {values.size:,}{'' if values.ndim == 1 else f', in shape {values.shape}'}.")
    if np.ma.isMaskedArray(returned):
        values = np.where(np.ma.getmaskarray(returned), np.nan, values)
    return values.astype(np.float64).reshape(horizon)
