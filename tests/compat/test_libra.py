import csv
import itertools
import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_metrics as pm
from polars_metrics.compat import libra
from polars_metrics.compat.libra import _evaluation

NAIVE = pm.baselines.naive()


def seasonal_naive(history, horizon, season):
    return np.resize(history[-season:], horizon)


def human(*series, season=1):
    rows = [("human", key, season, t, y) for key, values in enumerate(series, 1) for t, y in enumerate(values, 1)]
    return pl.DataFrame(rows, schema=["usecase", "series", "season", "t", "y"], orient="row")


SMALL = human([2, 6, 8], [1, 3, 2])


@pytest.mark.parametrize("kind", ["one", "multi", "rolling"])
@pytest.mark.parametrize("usecase", ["economics", "finance", "human", "nature"])
def test_reproduces_libras_code(data, usecase, kind):
    expected = pl.read_csv(data / "libra" / "expected_seasonal_naive.csv", infer_schema_length=None)
    expected = expected.filter(usecase=usecase, type=kind).drop("usecase", "type", "n", "m")
    source = pl.scan_parquet(data / "libra" / "series.parquet").filter(pl.col("series").is_in(list(expected["series"])))
    found = libra.evaluate(seasonal_naive, usecase, kind, source=source, definitions="package")
    assert_frame_equal(found.drop("time"), expected, rel_tol=1e-12, abs_tol=1e-14)


def test_the_csv_is_libras(data, tmp_path):
    source, output = data / "libra" / "series.parquet", tmp_path / "benchmark.csv"
    table = libra.benchmark(
        seasonal_naive, "Economics", "MULTI", output, report_all=False, source=source, definitions="package"
    )
    ours, theirs = (
        [line.split(";") for line in path.read_text().splitlines()]
        for path in (output, data / "libra" / "expected_layout.csv")
    )
    assert ours[0] == theirs[0]
    assert [label for label, _ in ours] == [label for label, _ in theirs]
    # The first two rows are times.
    expected = pytest.approx([float(value) for _, value in theirs[3:]], rel=1e-12)
    assert [float(value) for _, value in ours[3:]] == expected
    assert table.columns == ["measure", "Benchmarked Method"]
    assert table["Benchmarked Method"].to_list()[2:] == expected


@pytest.mark.parametrize(
    ("definitions", "smape", "mase"),
    [("documented", 100 * (4 / 12 + 12 / 4) / 2, 100 * 8), ("package", 200 * (4 / 20 + 12 / 4) / 2, 2 / 8 * 8)],
)
def test_both_definitions(definitions, smape, mase):
    # Eight training points with scale 1; the forecast 8 meets the actuals 12 and -4.
    source = human([*range(1, 9), 12, -4])
    row = libra.evaluate(NAIVE, "human", "multi", source=source, definitions=definitions).drop("time").row(0)
    assert row == pytest.approx((1, smape, mase, 0.5, 0.5, 4 / 12, 12 / 4))


@pytest.mark.parametrize(
    ("kind", "points", "season", "lengths", "horizon"),
    [
        ("one", 11, 1, [10], 1),
        ("multi", 11, 1, [9], 2),
        ("rolling", 11, 1, [5, 6, 7, 8, 9], 2),
        ("rolling", 11, 3, [7, 8, 9], 2),
        ("rolling", 200, 1, range(80, 199, 2), 40),
    ],
)
def test_splits(kind, points, season, lengths, horizon):
    calls = []

    def spy(history, horizon, *, season):
        calls.append((len(history), horizon, season, history.base))
        return np.zeros(horizon)

    libra.evaluate(spy, "human", kind, source=human(range(points), season=season))
    assert calls == [(length, horizon, season, None) for length in lengths]


def test_time_is_over_that_of_the_seasonal_naive(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(_evaluation, "perf_counter_ns", lambda: next(clock))

    def three_ticks(history, horizon):
        next(clock), next(clock)
        return NAIVE(history, horizon)

    assert libra.evaluate(three_ticks, "human", source=SMALL)["time"].to_list() == [3, 3]


def test_other_methods_are_the_baselines_and_none_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = libra.benchmark(lambda history, horizon: {0.5: [0], 0.9: [5]}, "human", output=None, name="*", source=SMALL)
    assert table.columns == ["measure", "*", "Naive", "sNaive", "Drift", "Mean"]
    # The actuals are 8 and 2; naive forecasts 6 and 3, drift 10 and 5, and the mean 4 and 2.
    assert table.row(2)[1:] == pytest.approx([100, 37.5, 37.5, 87.5, 25])
    assert table.row(3)[2] == pytest.approx(25 / math.sqrt(2))
    assert list(tmp_path.iterdir()) == []
    libra.benchmark(NAIVE, "human", source=SMALL)
    assert list(tmp_path.iterdir()) == [tmp_path / "benchmark.csv"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [('a "b"; c\nd', 'a "b"; c\nd'), ("=1+1", "'=1+1"), ("+1", "'+1"), ("-1", "'-1"), ("\t@A1", "'\t@A1"), ("é", "é")],
)
def test_a_name_stays_text_in_the_csv(tmp_path, name, cell):
    table = libra.benchmark(NAIVE, "human", "one", tmp_path / "out.csv", name, False, source=SMALL)
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file, delimiter=";"))
    assert (table.columns[1], rows[0], len(rows)) == (name, ["", cell], 15)


def test_undefined_values_are_written_as_r_reads_them(tmp_path):
    libra.benchmark(NAIVE, "human", output=tmp_path / "out.csv", report_all=False, source=human([1, 2, 0]))
    assert [line.split(";")[1] for line in (tmp_path / "out.csv").read_text().splitlines()[3:5]] == ["Inf", "NA"]


@pytest.mark.parametrize(
    "forecaster",
    [lambda history, horizon: [1 / int(history[0] - 1)], lambda history, horizon: [1] * int(history[0] - 1)],
)
def test_a_failure_names_the_series_and_spares_the_earlier_file(tmp_path, forecaster):
    output = tmp_path / "benchmark.csv"
    output.write_text("earlier")
    with pytest.raises((RuntimeError, ValueError), match=r"'Mine'.*human series 2, trained on 2 points"):
        libra.benchmark(forecaster, "human", output=output, name="Mine", source=SMALL)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"usecase": "retail"}, "'economics', 'finance', 'human', 'nature', not 'retail'"),
        ({"type": "roling"}, "'one', 'multi', 'rolling'.*Did you mean 'rolling'"),
        ({"definitions": "paper"}, "'documented', 'package'"),
        ({"forecaster": pm.baselines.naive}, "cannot be called"),
        ({"name": "Drift"}, "`name` other than 'Drift'"),
        ({"name": "measure"}, "`name` other than 'measure'"),
        ({"output": "."}, "Cannot write '.': it is a folder"),
        ({"output": f"{__file__}/benchmark.csv"}, "Cannot write"),
        ({"usecase": "nature"}, "no series of 'nature'. It has 'human'"),
        ({"source": SMALL.drop("season")}, "`source` has no column 'season'"),
        ({"source": SMALL.with_columns(pl.col("usecase").shift())}, "no usecase in 1 rows"),
        ({"source": human([1, 2, 3], [1, None, 3])}, "human series 2 has missing"),
        ({"source": human([1, 2, 3], [1, 2])}, "human series 2 is too short for type='one'"),
        ({"type": "multi"}, "too short for type='multi'"),
        ({"type": "rolling"}, "too short for type='rolling'"),
    ],
)
def test_bad_input_fails_before_the_run(arguments, message):
    def never(history, horizon):
        pytest.fail("the run started")

    with pytest.raises((ValueError, TypeError, OSError), match=message):
        libra.benchmark(**{"forecaster": never, "usecase": "human", "output": None, "source": SMALL, **arguments})


def test_the_progress_bar_counts_every_methods_forecasts(capsys):
    libra.benchmark(NAIVE, "human", output=None, source=SMALL, progress=True)
    assert "10/10" in capsys.readouterr().err
