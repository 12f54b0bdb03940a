"""Backtest three simple forecasters on monthly US employment by sector, 2006 to 2015.

The data is from the US Bureau of Labor Statistics (public domain), by way of the vega_datasets package.
"""

import polars as pl
from vega_datasets import local_data

import polars_metrics as pm

# The file also has sums of other columns, which would count the same jobs twice, and a monthly change.
NOT_SECTORS = [
    "nonfarm",
    "private",
    "goods_producing",
    "service_providing",
    "private_service_providing",
    "manufacturing",
    "trade_transportation_utilties",
    "nonfarm_change",
]
ERROR = {"error": pm.metric("mape", percent=True)}
REPORT = "build/demo-report.html"


def employment() -> pl.DataFrame:
    """Thousands of jobs, in a row for each sector and month."""
    wide = pl.read_csv(local_data.us_employment.filepath, try_parse_dates=True, infer_schema_length=None)
    return (
        wide.drop(NOT_SECTORS)
        .rename({"month": "date"})
        .unpivot(index="date", variable_name="sector", value_name="jobs")
    )


def backtest() -> pm.Backtest:
    forecasters = {
        "naive": pm.baselines.naive(),
        "seasonal": pm.baselines.seasonal_naive(12),
        "drift": pm.baselines.drift(),
    }
    return pm.rolling_validation(
        employment(), forecasters, horizon=12, initial=12, stride=1, series="sector", time="date", actual="jobs"
    )


def side_by_side(summary: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """A column for each model, and a bar for the naive one."""
    table = summary.pivot("model", index=keys, values="error")
    widths = table["naive"] / table["naive"].max() * 16
    return table.with_columns(pl.Series("naive, drawn", ["█" * round(width) for width in widths]))


def by_calendar(per_month: pl.DataFrame) -> pl.DataFrame:
    """The naive model's errors, with a row for each year."""
    month = pl.col("month").dt
    naive = per_month.filter(model="naive").with_columns(year=month.year(), name=month.strftime("%b"))
    return naive.pivot("name", index="year", values="error")


def show(title: str, table: pl.DataFrame) -> None:
    with pl.Config(
        tbl_formatting="NOTHING",
        tbl_hide_dataframe_shape=True,
        tbl_hide_column_data_types=True,
        tbl_cell_numeric_alignment="RIGHT",
        tbl_rows=-1,
        tbl_cols=-1,
        tbl_width_chars=100,
        fmt_str_lengths=40,
        float_precision=1,
    ):
        print(f"\n{title}\n{table}")


def main() -> None:
    bt = backtest()
    print("US employment in 15 sectors, forecast 12 months ahead from every month.")
    print("Every figure is a mean absolute percentage error.")
    per_series = side_by_side(bt.per_series(ERROR), "sector").sort("naive", descending=True)
    show("Per series: mining and construction are the hardest to forecast", per_series)
    show("Per step: the error grows with every month ahead", side_by_side(bt.per_step(ERROR), "step"))
    show("Per month, naive: the 2008 crash peaks in the errors of 2009", by_calendar(bt.per_month(ERROR)))
    per_origin = side_by_side(bt.per_origin(ERROR), "train_end", "forecast_end").gather_every(6)
    show("Per origin, every sixth: forecasts made in 2008 miss the most", per_origin)
    bt.report(REPORT)
    print(f"\nThe same as charts: {REPORT}")


if __name__ == "__main__":
    main()
