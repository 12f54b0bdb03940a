from datetime import date

import polars as pl
import pytest

from polars_metrics.compat.hubverse import backtest, read_model_output
from tests.compat.hub_files import NAME, SAVED_AGAIN, SUBMISSION, TARGET, WIS, decimal_commas, month_first, write

ROUND = date(2025, 1, 11)
ROWS = [
    ("team-model", ROUND, "hôp", -1, date(2025, 1, 4), "06", "quantile", "0.25", 8.0),
    ("team-model", ROUND, "hôp", -1, date(2025, 1, 4), "06", "quantile", "0.75", 12.0),
    ("team-model", ROUND, "hôp", 0, ROUND, "US", "quantile", "0.25", 1000.5),
    ("team-model", ROUND, "hôp", 0, ROUND, "US", "quantile", "0.75", 1200.5),
    ("team-model", ROUND, "peak week", None, None, "06", "pmf", "2025-02-01", 0.5),
]


@pytest.mark.parametrize("save", SAVED_AGAIN.values(), ids=SAVED_AGAIN)
def test_files_saved_again_give_the_clean_result(tmp_path, save):
    submitted = read_model_output(write(tmp_path, NAME, save(SUBMISSION)))
    assert submitted.rows() == ROWS
    assert backtest(submitted, write(tmp_path, "target.csv", save(TARGET))).per_series("wis").rows() == WIS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SUBMISSION.replace(",12\n", ",1,200\n"), "row 3: 9 cells under a header of 8"),
        (SUBMISSION.replace(",12\n", ",#DIV/0!\n"), "row 3: value is '#DIV/0!'"),
        ("Title\n\n" + SUBMISSION.replace(",12\n", ",\n").replace(",8\n", ",8\n\n"), "row 6: value is empty"),
        (SUBMISSION[: SUBMISSION.index(",0.75,1200.5")], "row 5: value is empty"),
        (SUBMISSION.replace(",0.75,12\n", ",75,12\n"), "row 3: output_type_id is '75', but a quantile needs a level"),
        (SUBMISSION.replace(",-1,", ",0.5,"), "row 2: horizon is '0.5'"),
        (SUBMISSION.replace(",US,", ",,"), "row 4: location is empty"),
        (SUBMISSION.replace("pmf", "pfm"), "row 6: output_type is 'pfm'"),
        (SUBMISSION.replace("2025-01-04", "########"), "row 2: target_end_date is '########'"),
        (SUBMISSION.replace("2025-01-04", "4-Jan"), "row 2: target_end_date is '4-Jan'"),
        (decimal_commas(SUBMISSION).replace("1200,5", "1200.5"), "row 5: value is '1200.5'"),
        (SUBMISSION.replace("horizon", "lead"), "no column 'horizon'"),
        (SUBMISSION.replace(",value", ",value,Value"), "two columns called 'value'"),
        (SUBMISSION.replace("hôp", "грипп").encode("cp1251"), "row 2: the text is neither UTF-8 nor Windows-1252"),
        (SUBMISSION.encode("utf-16")[:-1], "starts as utf-16 but is damaged"),
        (SUBMISSION.split("\n")[0], "has a header but no rows"),
        (b"PK\x03\x04", "workbook"),
        (b"PAR1 cut", "damaged or cut short"),
        (b"", "is empty"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_faulty_submission_is_named_with_its_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"{NAME}.*{message}"):
        read_model_output(write(tmp_path, NAME, content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,location,value\n1/4/2025,06,1\n1/11/2025,US,1\n2/1/2025,US,1", "could be 2025-01-04 or 2025-04-01"),
        ("date;location;value\n2025-01-04;06;7\n2025-01-11;US;1.300", "row 3: value is '1.300', and nothing shows"),
        ('date,location,value\n2025-01-04,06,7\n2025-01-11,US,"1,300"', "row 3: value is '1,300', and nothing shows"),
        ("date,location,value\n1/18/2025,06,1\n25/1/2025,US,1", "row 3: date is '25/1/2025'"),
        (TARGET + "Total,,,8221.5", "row 9: date is 'Total'"),
        (TARGET + "2025-01-04,06,Califórnia,11", "several values for location='06', target_end_date=2025-01-04"),
        (TARGET + "2025-01-11,6,Califórnia,11", "'06', '6', which differ only in case or leading zeros"),
        (TARGET.replace(",06,", ",CA,"), "lacks the locations '06', forecast by 'team-model'"),
    ],
    ids=lambda value: "" if "\n" in value else value[:40],
)
def test_an_ambiguous_target_file_is_named_with_its_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=rf"target\.csv.*{message}"):
        backtest(write(tmp_path, NAME, SUBMISSION), write(tmp_path, "target.csv", content))


def test_the_file_name_or_the_horizon_settles_the_order_of_a_date(tmp_path):
    lines = month_first(SUBMISSION).splitlines()
    same_week = f"{lines[0]}\n{lines[3]}"
    assert read_model_output(write(tmp_path, NAME, same_week))["reference_date"].item() == ROUND
    november = read_model_output(write(tmp_path, "2025-11-01-team-model.csv", same_week))
    assert november["reference_date"].item() == date(2025, 11, 1)
    unnamed = write(tmp_path, "copy.csv", f"model_id,{lines[0]}\nm,{lines[1]}")
    assert read_model_output(unnamed)["reference_date"].item() == ROUND
    with pytest.raises(ValueError, match=r"copy\.csv, row 2.*could be 2025-01-11 or 2025-11-01"):
        read_model_output(write(tmp_path, "copy.csv", f"model_id,{lines[0]}\nm,{lines[3]}"))


def test_weekly_spacing_settles_the_order_in_target_data(tmp_path):
    target = write(tmp_path, "target.csv", "date,location,value\n4/1/2025,6,10\n11/1/2025,us,1300.5")
    assert backtest(write(tmp_path, NAME, SUBMISSION), target).per_series("wis")["wis"].to_list() == [1, 150]


@pytest.mark.parametrize(("forecast", "observed"), [("1001", "01001"), ("01001", "1001"), ("NA", "NA")])
def test_other_location_codes_find_their_observations(tmp_path, forecast, observed):
    submission = write(tmp_path, NAME, SUBMISSION.replace(",06,", f",{forecast},"))
    scores = backtest(submission, write(tmp_path, "t.csv", TARGET.replace(",06,", f",{observed},"))).per_series("wis")
    assert scores.row(0) == (max(forecast, observed, key=len), "team-model", 1, 1.0)


def test_a_hub_folder(tmp_path):
    output = tmp_path / "model-output"
    clean = read_model_output(write(output, f"team-model/{NAME}", SUBMISSION))
    typed = clean.drop("model_id").head(2).with_columns(pl.col("location").cast(pl.Int8), note=1)
    typed.cast({"output_type_id": pl.Float32}).write_parquet(output / "2025-01-11-other-v1.2.parquet")
    for name in ("README.md", "target.csv", f"team-model/~${NAME}", f".git/{NAME}"):
        write(output, name, TARGET)
    frame = read_model_output(str(tmp_path))
    assert frame.rows() == [("other-v1.2", *row[1:], "1") for row in ROWS[:2]] + [(*row, None) for row in ROWS]
    assert backtest(frame, output / "target.csv").summary("wis")["wis"].to_list() == [1, (1 + 150) / 2]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (f"Copy of {NAME}", "does not say whose"),
        ("2025-01-11-team-model (1).csv", "does not say whose"),
        (f"old/{NAME}", "for the same round"),
    ],
)
def test_a_stray_copy_is_neither_skipped_nor_counted_twice(tmp_path, name, message):
    write(tmp_path, NAME, SUBMISSION)
    write(tmp_path, name, SUBMISSION)
    with pytest.raises(ValueError, match=message):
        read_model_output(tmp_path)


def test_nothing_to_read(tmp_path):
    with pytest.raises(FileNotFoundError, match="holds no submission"):
        read_model_output(tmp_path)
    with pytest.raises(FileNotFoundError, match="There is no file"):
        read_model_output(tmp_path / NAME)


def test_a_category_is_not_read_as_a_date_in_an_order_that_the_file_does_not_show(tmp_path):
    submitted = read_model_output(write(tmp_path, NAME, SUBMISSION.replace("2025-02-01", "1/2/2025")))
    assert submitted["output_type_id"][-1] == "1/2/2025"
