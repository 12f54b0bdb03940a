"""CRPS of draws, and WIS of quantiles in columns and in FluSight's long layout."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from statistics import NormalDist

import numpy as np
import polars as pl
import scoringrules

import polars_metrics as pm
from benches import by_hand
from benches.harness import Case, Peer

LEVELS = [0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99]
_TASK = ["location", "reference_date", "target_end_date"]


def _numpy_crps(actual: np.ndarray, draws: np.ndarray, block_values: int) -> float:
    size = draws.shape[1]
    ranks, ones = (2 * np.arange(size) - size + 1) / size**2, np.full(size, 1 / size)
    rows, total = block_values // size, 0.0
    for start in range(0, len(actual), rows):
        errors = draws[start : start + rows] - actual[start : start + rows, None]
        errors.sort(axis=1)
        total -= (errors @ ranks).sum()
        total += (np.abs(errors, out=errors) @ ones).sum()
    return total / len(actual)


def _crps(work: str, actual: np.ndarray, draws: np.ndarray, must: float) -> Case:
    frame = pl.DataFrame({"y": actual, "draws": draws})
    by_numpy = {
        f"blocks of {size:,}": (lambda size=size: _numpy_crps(actual, draws, size)) for size in (16_384, 65_536)
    }
    by_rules = {
        estimator: (
            lambda estimator=estimator: scoringrules.crps_ensemble(
                actual, draws, estimator=estimator, backend="numba"
            ).mean()
        )
        for estimator in ("qd", "int")
    }
    peers = {"NumPy": Peer(by_numpy, 1.5), "scoringrules": Peer(by_rules, must)}
    return Case(f"crps, {work}", lambda: frame.select(pm.crps("y", "draws")).item(), peers)


def _pinball(quantile: pl.Expr, level: pl.Expr | float) -> list[pl.Expr]:
    """Two ways to write the loss."""
    error = pl.col("y") - quantile
    return [pl.max_horizontal(level * error, (level - 1) * error), error * level - error.clip(upper_bound=0)]


def _wide_wis(random: np.random.Generator, rows: int = 2_000_000) -> Case:
    centre = random.gamma(2.0, 50.0, rows)
    columns = {f"q{level}": centre + 20 * NormalDist().inv_cdf(level) for level in LEVELS}
    frame = pl.DataFrame({"y": centre + random.normal(0, 25, rows), **columns}).lazy()
    ways = {}
    for index, losses in enumerate(zip(*map(_pinball, map(pl.col, columns), LEVELS), strict=True)):
        totals = {
            "rows": pl.sum_horizontal(losses).mean(),
            "columns": pl.sum_horizontal(loss.mean() for loss in losses),
        }
        for order, total in totals.items():
            query = frame.select(total * 2 / len(LEVELS))
            ways |= {f"{engine}, form {index + 1} by {order}": run for engine, run in by_hand.engines(query).items()}
    ours = frame.select(pm.wis("y", list(columns), LEVELS))
    return Case("wis, 2 million rows of 23 columns", ours.collect, {"by hand": Peer(ways, 3)}, pl.DataFrame.item)


def _hub(random: np.random.Generator) -> pl.DataFrame:
    """40 models, 103 weeks, 53 locations, 4 horizons and 23 levels: 20 million rows."""
    weeks = pl.date_range(date(2023, 1, 7), date(2024, 12, 21), "1w", eager=True)
    tasks = pl.DataFrame({"model": [f"team{model}-epidemic_model" for model in range(40)]})
    for column in (
        weeks.alias("reference_date"),
        pl.Series("location", [f"{code:02}" for code in range(53)]),
        pl.Series("horizon", range(4), pl.Int32),
    ):
        tasks = tasks.join(column.to_frame(), how="cross", maintain_order="left_right")
    actual = random.gamma(2.0, 50.0, tasks.height)
    tasks = tasks.with_columns(
        target_end_date=pl.col("reference_date") + pl.duration(weeks="horizon"),
        y=actual,
        value=actual + random.normal(0, 25, tasks.height),
    )
    levels = pl.DataFrame({"level": LEVELS, "offset": [20 * NormalDist().inv_cdf(level) for level in LEVELS]})
    rows = tasks.join(levels, how="cross", maintain_order="left_right")
    return rows.with_columns(pl.col("value") + pl.col("offset")).drop("offset").rechunk()


def _long_wis(random: np.random.Generator) -> Case:
    frame, keys = _hub(random), ["model", "horizon"]
    y, value, level = pl.col("y"), pl.col("value"), pl.col("level")
    loss, intervals = _pinball(value, level)[1], {"coverage_50": (0.25, 0.75), "coverage_95": (0.025, 0.975)}
    outside = {
        name: ((level == low) & (y < value)) | ((level == high) & (y > value))
        for name, (low, high) in intervals.items()
    }
    each = (
        frame.lazy()
        .group_by(*keys, *_TASK)
        .agg(wis=2 * loss.mean(), **{name: ~miss.any() for name, miss in outside.items()})
    )
    by_forecast = each.group_by(keys).agg(pl.col("wis", *intervals).mean())
    pooled = (
        frame.lazy()
        .group_by(keys)
        .agg(wis=2 * loss.mean(), **{name: 1 - miss.mean() * len(LEVELS) for name, miss in outside.items()})
    )

    misses = [f"(level = {low} and y < value or level = {high} and y > value)::int" for low, high in intervals.values()]
    wis = "2 * avg((y - value) * level - least(y - value, 0)) as wis"
    scores = f"{wis}, max({misses[0]}) as a, max({misses[1]}) as b"
    inner = f"select model, horizon, {', '.join(_TASK)}, {scores} from t group by all"
    outer = "select model, horizon, {} from {} group by all order by 2, 1"
    sql_by_forecast = outer.format("avg(wis), 1 - avg(a), 1 - avg(b)", f"({inner})")
    sql_pooled = outer.format(", ".join([wis, *(f"1 - {len(LEVELS)} * avg({miss})" for miss in misses)]), "t")

    def ours() -> pl.DataFrame:
        forecast = pm.Forecast.long("value", quantile="level")
        roles = {"series": "location", "origin": "reference_date", "time": "target_end_date", "step": "horizon"}
        metrics = {
            "wis": "wis",
            **{name: pm.metric("coverage", level=high - low) for name, (low, high) in intervals.items()},
        }
        return pm.Backtest(frame, model="model", forecast=forecast, **roles).per_step(metrics)

    peers = {
        "by hand": Peer(
            by_hand.engines(by_forecast.sort("horizon", "model")) | by_hand.in_duckdb(sql_by_forecast, t=frame), 1.5
        ),
        # Right only if every forecast has every level once and none cross, so it never looks at the forecasts' keys.
        "by hand, trusting the table": Peer(
            by_hand.engines(pooled.sort("horizon", "model")) | by_hand.in_duckdb(sql_pooled, t=frame)
        ),
    }
    return Case("WIS and two coverages, 20 million long rows", ours, peers, lambda result: result[:, -3:].to_numpy())


def cases() -> Iterator[Case]:
    random = np.random.default_rng(4)
    for rows, size, must in ((200_000, 100, 5), (20_000, 1000, 4)):
        yield _crps(
            f"{rows:,} rows of {size:,} draws", random.normal(size=rows), random.normal(size=(rows, size)), must
        )
    counts = random.negative_binomial(0.05, 0.01, (20_000, 1001)).astype(float)
    yield _crps("20,000 rows of 1,000 mostly-zero counts", counts[:, 0].copy(), counts[:, 1:].copy(), 4)
    yield _wide_wis(random)
    yield _long_wis(random)
