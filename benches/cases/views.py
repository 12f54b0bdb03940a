"""VIEWS' three-way evaluation against views-evaluation.

The peer runs in a process of its own, and is timed without start-up or transfer. It is handed its rows already joined
to their actuals, while our time includes that join.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl

from benches.harness import Case, Peer
from polars_metrics.compat import views
from tools.make_views_fixture import FIRST_MONTH, fatalities, keys
from tools.views_oracle import oracle

SEQUENCES, STEPS = 12, 36


def _numbers(result: Any) -> list[Any]:
    if callable(result):
        found = result("results")
        return [list(group.values()) for way in ("time_series", "step", "month") for group in found[way].values()]
    return [row for frame in result.values() for row in frame.drop("group", "n").rows()]


def _case(work: str, unit: str, units: int, draws: int | None, metrics: list[str], must: float) -> Iterator[Case]:
    generator = np.random.default_rng(0)
    actuals = keys(FIRST_MONTH, SEQUENCES + STEPS, units, unit)
    actuals = actuals.with_columns(sb=fatalities(generator, actuals.height))

    def predict() -> pl.Series:
        rows = STEPS * units
        return pl.Series(fatalities(generator, (rows, draws)) if draws else generator.lognormal(0, 2, rows))

    sequences = [keys(FIRST_MONTH + i, STEPS, units, unit).with_columns(pred_sb=predict()) for i in range(SEQUENCES)]
    with oracle(actuals, sequences, "regression", metrics) as ask:

        def theirs() -> Callable[[str], Any]:
            ask("run")
            return ask

        peers = {"views-evaluation": Peer({"NativeEvaluator": theirs}, must)}
        yield Case(work, lambda: views.evaluate(actuals, sequences, "sb", metrics), peers, _numbers)


def cases() -> Iterator[Case]:
    yield from _case(
        "VIEWS, 12 × 36 × 13,110 grid cells, MSE and MSLE", "priogrid_gid", 13_110, None, ["MSE", "MSLE"], 5
    )
    yield from _case("VIEWS, 12 × 36 × 191 countries × 1,000 draws, CRPS", "country_id", 191, 1000, ["CRPS"], 10)
