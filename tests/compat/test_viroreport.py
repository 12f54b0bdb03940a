import math
from datetime import date, datetime, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_metrics as pm
from polars_metrics.compat.viroreport import _round_as_r, generate_validation, generate_validation_metric

NAIVE = pm.baselines.naive()


def october(values, first=1, column="confirm"):
    days = [date(2024, 10, first) + timedelta(day) for day in range(len(values))]
    return pl.DataFrame({"date": days, column: values})


def run(forecasts, first=2):
    return {"forecast_res_quantiles": october(forecasts, first, "p50"), "original_data": october([1] * (first - 1))}


def scores(actuals, forecasts):
    return generate_validation_metric(october([1, *actuals]), [run(forecasts)]).row(0)[2:]


@pytest.mark.parametrize(
    "convert",
    [
        pl.DataFrame.reverse,
        pl.DataFrame.lazy,
        pl.DataFrame.to_pandas,
        lambda frame: frame.cast({"date": pl.String}),
        lambda frame: frame.with_columns(pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")),
    ],
)
def test_reproduces_viroreport(data, convert):
    counts = convert(pl.read_csv(data / "viroreport" / "observations.csv", try_parse_dates=True))
    found = generate_validation_metric(counts, generate_validation(counts, NAIVE))
    assert_frame_equal(found, pl.read_csv(data / "viroreport" / "expected.csv"), check_exact=True)


def test_mase_is_scaled_inside_the_window():
    assert scores([10, 12, 14], [11, 11, 17]) == (0.13, 0.83)


def test_a_flat_window_gives_inf_or_nan():
    assert scores([5, 5], [15, 15]) == (1.0, math.inf)
    assert math.isnan(scores([5, 5], [5, 5])[1])


def test_a_run_that_ends_after_the_data_is_left_out_and_the_rest_keep_their_order():
    runs = [run([1, 1], first=4), run([1, 1], first=5), run([1, 1])]
    found = generate_validation_metric(october([1, 2, 3, 4, 5]), runs)
    assert found.select("train_period", "forecast_period").rows() == [
        ("2024-10-01 to 2024-10-03", "2024-10-04 to 2024-10-05"),
        ("2024-10-01 to 2024-10-01", "2024-10-02 to 2024-10-03"),
    ]
    assert_frame_equal(generate_validation_metric(october([1]), runs), found.clear())


def test_anything_missing_inside_a_window_makes_both_scores_null():
    assert generate_validation_metric(october([1, 2, 3, 4])[[0, 1, 3]], [run([1, 1, 1])]).row(0)[2:] == (None, None)
    assert scores([2, None, 4, 5], [1, 1, 1, 1]) == scores([2, 3, 4], [1, None, 1]) == (None, None)


def test_rounding_follows_r_4():
    # Exact ties go to the even neighbour.
    assert [_round_as_r(value) for value in (0.125, 0.375, 0.126, 1.0, 0.0)] == [0.12, 0.38, 0.13, 1.0, 0.0]
    # This double is just above 0.065, so Python rounds it up; but it is as near the double 0.06 as 0.07.
    assert 0.065 - 0.06 == 0.07 - 0.065
    assert (_round_as_r(0.065), round(0.065, 2)) == (0.06, 0.07)


@pytest.mark.parametrize("start", ["2024-10-02", date(2024, 10, 2), datetime(2024, 10, 2, 9)])
def test_training_starts_after_the_start_date_and_leading_zeros(start):
    counts = october([9, 0, None, 1, 0, *range(2, 20)])
    runs = generate_validation(counts, NAIVE, start, validate_window_size=2, n_days=3)
    assert [run["original_data"]["confirm"].to_list() for run in runs] == [[1, 0, *range(2, end)] for end in (14, 16)]
    assert_frame_equal(runs[0]["forecast_res_quantiles"], october([13.0] * 3, first=18, column="p50"))


def test_forecasts_are_for_the_next_days_even_across_a_gap():
    counts = october(range(1, 23)).filter(pl.col("confirm") != 17)
    found = generate_validation_metric(counts, generate_validation(counts, NAIVE))
    assert found.rows() == [("2024-10-01 to 2024-10-14", "2024-10-15 to 2024-10-21", None, None)]


def test_quantiles_get_viroreports_names():
    levels = [0.025, 0.05, 0.1, 0.5, 0.975, 1]
    (only,) = generate_validation(october([1] * 21), lambda history, days: {level: [level] * days for level in levels})
    first = only["forecast_res_quantiles"].drop("date").row(0, named=True)
    assert first == dict(zip(["p025", "p05", "p10", "p50", "p975", "p100"], levels, strict=True))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": october([0, *[1] * 20])}, "14 rows to train on and 7 to forecast, but `data` has 20"),
        ({"data": october([1] * 21, column="Confirm")}, "Did you mean 'Confirm'"),
        ({"data": october(["1"] * 21)}, "`confirm` must be numeric"),
        ({"data": pl.concat([october([1] * 21)] * 2)}, "2024-10-01 more than once"),
        ({"data": october([1] * 21).with_columns(pl.col("date").shift())}, "no date in 1 of its rows"),
        ({"data": october([1] * 21).cast({"date": pl.Int32})}, "Dates are needed"),
        ({"data": october([1]).clear()}, "no rows"),
        ({"start_date": "01/10/2024"}, "`start_date` must be a date"),
        ({"n_days": 0}, "`n_days` must be"),
        ({"validate_window_size": 0}, "`validate_window_size` must be"),
        ({"forecaster": lambda history, days: [1]}, "7 numbers.*trains up to 2024-10-14"),
        ({"forecaster": lambda history, days: {0.1: [1] * days}}, "Add 0.5"),
    ],
)
def test_bad_validation(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        generate_validation(**{"data": october([1] * 21), "forecaster": NAIVE, **arguments})


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (run([1]), "must be a list of mappings.*item 0 is a str"),
        ([run([1]), {"forecast": None}], r"item 1 is one with the keys \['forecast'\]"),
        ([{**run([1]), "forecast_res_quantiles": october([1])}], r"validation_res\[0\].* has no column 'p50'"),
    ],
)
def test_bad_runs(runs, message):
    with pytest.raises(ValueError, match=message):
        generate_validation_metric(october([1, 2]), runs)
