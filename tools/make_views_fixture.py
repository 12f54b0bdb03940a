"""Makes up a small run, has views-evaluation score it, and writes both to the fixture that the tests read.

Run it as `python -m tools.make_views_fixture`.
"""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import polars as pl

from tools.views_oracle import REQUIREMENT, oracle

FIXTURE = Path(__file__).parents[1] / "tests" / "compat" / "fixtures" / "views.json"
SEQUENCES, STEPS, UNITS, DRAWS, FIRST_MONTH = 3, 4, 6, 9, 445

#: Every metric that views-evaluation has, for each task and kind of prediction that it allows it for.
METRICS = {
    "regression_point": "MSE MSLE RMSLE EMD Pearson MTD y_hat_bar MCR_point QS_point",
    "regression_sample": "CRPS twCRPS MIS QIS QS_sample Coverage Ignorance y_hat_bar MCR_sample Brier_rgs_sample",
    "classification_point": "AP Brier_cls_point",
    "classification_sample": "CRPS twCRPS Brier_cls_sample",
}


def keys(first: int, months: int, units: int, unit: str = "country_id") -> pl.DataFrame:
    """Every month and unit, in VIEWS' order. Ids have gaps, as theirs do."""
    month, position = np.divmod(np.arange(months * units), units)
    return pl.DataFrame({"month_id": first + month, unit: 1 + position * 7 // 2})


def fatalities(generator: np.random.Generator, shape: int | tuple[int, int]) -> np.ndarray:
    """Counts that are mostly zero, with a long tail."""
    return np.floor(generator.lognormal(2, 2.5, shape)) * (generator.random(shape) < 0.4)


def make_run(kind: str, generator: np.random.Generator) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    actuals = keys(FIRST_MONTH, SEQUENCES + STEPS - 1, UNITS)
    # Ignorance refuses an actual beyond its last bin. A month of peace leaves Pearson and AP undefined.
    counts = fatalities(generator, actuals.height).clip(max=1000)
    counts[-UNITS:] = 0
    shape = (STEPS * UNITS, DRAWS) if kind.endswith("sample") else STEPS * UNITS
    if kind.startswith("classification"):
        counts, values = counts.clip(max=1), [generator.random(shape).round(1) for _ in range(SEQUENCES)]
    else:
        # The Tweedie deviance refuses a point of zero.
        values = [fatalities(generator, shape) + 0.25 * kind.endswith("point") for _ in range(SEQUENCES)]
    sequences = [keys(FIRST_MONTH + i, STEPS, UNITS).with_columns(pred_sb=one) for i, one in enumerate(values)]
    return actuals.with_columns(sb=counts), sequences


def main() -> None:
    generator, lines = np.random.default_rng(0), [f'"made_by": "{REQUIREMENT}"']
    for kind, metrics in METRICS.items():
        actuals, sequences = make_run(kind, generator)
        with oracle(actuals, sequences, kind.partition("_")[0], metrics.split()) as ask:
            ask("run")
            expected = ask("results")
        frames = [frame.to_dict(as_series=False) for frame in (actuals, *sequences)]
        lines.append(f'"{kind}": {json.dumps({"actuals": frames[0], "sequences": frames[1:], "expected": expected})}')
    FIXTURE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
