"""The M4 competition's published scores of its Hourly and Weekly series."""

import polars as pl
import pytest

import polars_metrics as pm

SEASONS = {"hourly": 24, "weekly": 1}
METRICS = {"sMAPE": pm.metric("smape", percent=True), "MASE": "mase"}
#: Half of the last digit that was printed.
THREE_DECIMALS = 5e-4

pytestmark = pytest.mark.parametrize("frequency", SEASONS)


def backtest(data, frequency, forecasts, forecast):
    parts = [pl.scan_parquet(data / f"m4/{frequency}_{part}.parquet") for part in ("train", "test")]
    observations = pl.concat(part.select("unique_id", "ds", "y") for part in parts).collect()
    return pm.Backtest(
        forecasts, model="model", forecast=forecast, observations=observations, season=SEASONS[frequency]
    )


def published(data, frequency, metric, models):
    table = pl.read_csv(data / "m4/published.csv").filter(frequency=frequency, metric=metric)
    values = dict(table.select("model", "value").rows())
    return [values[model] for model in models]


@pytest.mark.parametrize("read", [pl.read_parquet, pl.scan_parquet])
def test_smape_mase_and_owa(data, frequency, read):
    m4 = backtest(data, frequency, read(data / f"m4/{frequency}_forecasts.parquet"), "y_hat")
    scores = m4.summary(METRICS, average="series").lazy().collect()
    assert scores.height == 7
    for metric in METRICS:
        expected = published(data, frequency, metric, scores["model"])
        assert scores[metric].to_list() == pytest.approx(expected, abs=THREE_DECIMALS)
    relative = m4.summary(METRICS, average="series", relative_to="Naive2").lazy().collect()
    owa = (relative["sMAPE"] + relative["MASE"]) / 2
    assert owa.to_list() == pytest.approx(published(data, frequency, "OWA", relative["model"]), abs=2e-4)


def test_msis_of_the_naive_method(data, frequency):
    intervals = pl.read_parquet(data / f"m4/{frequency}_naive_intervals_rebuilt.parquet")
    m4 = backtest(data, frequency, intervals, pm.Forecast(quantiles={0.025: "lo_95", 0.975: "hi_95"}))
    found = m4.summary(pm.metric("msis", level=0.95), average="series")["msis"].to_list()
    assert found == pytest.approx(published(data, frequency, "MSIS", ["Naive"]), abs=THREE_DECIMALS)
