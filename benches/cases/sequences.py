"""Sequence metrics against POT and statsmodels."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import ot
import polars as pl
from statsmodels.tsa.stattools import grangercausalitytests

import polars_metrics as pm
from benches.harness import Case, Peer

STEPS = 36
COST = np.abs(np.subtract.outer(np.arange(STEPS), np.arange(STEPS))).astype(float)
#: How closely POT must agree with us. Ours is far more accurate, so this favours POT, which would need minutes for as
#: many digits: it converges slowly when it moves a series onto itself.
ACCURACY = 1e-4
MOST_ITERATIONS = 1_000_000


def _counts(series: int) -> tuple[np.ndarray, np.ndarray]:
    """Counts around an outbreak, and a noisy forecast of it that is a few steps off."""
    generator = np.random.default_rng(0)

    def outbreak(peak: np.ndarray) -> np.ndarray:
        return 0.5 + 20 * np.exp(-(((np.arange(STEPS) - peak) / 3) ** 2))

    peak = generator.uniform(4, STEPS - 4, (series, 1))
    forecast = outbreak(peak + generator.normal(0, 3, peak.shape)) * generator.lognormal(0, 0.3, (series, STEPS))
    return generator.poisson(outbreak(peak)).astype(float), forecast


def _ours(metric: pl.Expr, actual: np.ndarray, forecast: np.ndarray) -> Callable[[], pl.Series]:
    series, step = np.divmod(np.arange(actual.size), STEPS)
    frame = pl.DataFrame({"series": series, "step": step, "y": actual.ravel(), "f": forecast.ravel()})
    return lambda: frame.group_by("series", maintain_order=True).agg(metric).to_series(1)


def _dual(mass: np.ndarray, scaling: np.ndarray) -> np.ndarray:
    """One side's share of the dual value at ε = 1. It is accurate after far fewer iterations than the plan's cost."""
    return (mass * np.log(np.divide(scaling, mass, out=np.ones_like(mass), where=mass > 0))).sum(axis=-1)


def _one_by_one(sources: np.ndarray, sinks: np.ndarray, threshold: float) -> np.ndarray:
    costs = []
    for source, sink in zip(sources, sinks, strict=True):
        a, b, cost = source[source > 0], sink[sink > 0], COST[np.ix_(source > 0, sink > 0)]
        _, log = ot.sinkhorn(a, b, cost, 1.0, "sinkhorn", MOST_ITERATIONS, threshold, log=True)
        costs.append(_dual(a, log["u"]) + _dual(b, log["v"]))
    return np.array(costs)


def _batched(sources: np.ndarray, sinks: np.ndarray, threshold: float) -> np.ndarray:
    costs = np.broadcast_to(COST, (len(sources), STEPS, STEPS))
    u, v = ot.solve_batch(costs, 1.0, sources, sinks, MOST_ITERATIONS, threshold, "sinkhorn").potentials
    return _dual(sources, u) + _dual(sinks, v)


def _sinkhorn() -> Case:
    actual, forecast = _counts(200)
    ours = _ours(pm.sinkhorn("y", "f", order_by="step"), actual, forecast)

    def divergences(solve: Callable[..., np.ndarray], threshold: float) -> np.ndarray:
        y, f = (side / side.sum(axis=1, keepdims=True) for side in (actual, forecast))
        return solve(y, f, threshold) - (solve(y, y, threshold) + solve(f, f, threshold)) / 2

    def loosest(solve: Callable[..., np.ndarray]) -> float:
        """The stopping threshold at which POT does the least work that is accurate enough."""
        thresholds = 10 ** -np.arange(3, 12, 0.25)
        return next(t for t in thresholds if np.allclose(divergences(solve, t), ours(), ACCURACY, ACCURACY))

    # POT's log-domain methods take the same iterations as these, at a higher cost for each.
    solvers = {"sinkhorn": _one_by_one, "solve_batch": _batched}
    ways = {name: partial(divergences, solve, loosest(solve)) for name, solve in solvers.items()}
    return Case("sinkhorn, 200 series of 36 steps", ours, {"POT": Peer(ways, 20)}, tolerance=ACCURACY)


def _granger() -> Case:
    actual, forecast = _counts(2000)
    pairs = np.stack([actual, forecast], axis=-1)

    def statsmodels() -> list[tuple[float, float]]:
        return [grangercausalitytests(pair, [1])[1][0]["ssr_ftest"][:2] for pair in pairs]

    return Case(
        "granger, 2,000 series of 36 steps",
        _ours(pm.granger("y", "f", order_by="step"), actual, forecast),
        {"statsmodels": Peer({"grangercausalitytests": statsmodels}, 100)},
        lambda result: np.asarray(result.struct.unnest() if isinstance(result, pl.Series) else result),
    )


def cases() -> Iterator[Case]:
    yield _sinkhorn()
    yield _granger()
