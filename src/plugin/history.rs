//! Calls on the observations. Their series are marked by offsets, which are the second input.

use kernels::history::Search;
use kernels::scales::Histories;
use polars::prelude::*;
use pyo3_polars::derive::polars_expr;
use serde::Deserialize;

use super::{borrow, output};

#[derive(Deserialize)]
struct ScaleOptions {
    squared: bool,
}

fn histories<'a>(inputs: &'a [Series], options: &ScaleOptions) -> PolarsResult<Histories<'a>> {
    let (actuals, seasons) = (inputs[0].f64()?.cont_slice()?, inputs[2].f64()?.cont_slice()?);
    Ok(Histories { actuals, offsets: borrow::offsets(&inputs[1])?, seasons, squared: options.squared })
}

/// Takes actuals, offsets and seasons, each as one chunk without nulls.
#[polars_expr(output_type = Float64)]
fn running_totals(inputs: &[Series], kwargs: ScaleOptions) -> PolarsResult<Series> {
    Ok(Float64Chunked::from_vec(inputs[0].name().clone(), histories(inputs, &kwargs)?.running_totals()).into_series())
}

/// Takes the same, then the running totals, and each forecast's series and last known position.
#[polars_expr(output_type = Float64)]
fn scales(inputs: &[Series], kwargs: ScaleOptions) -> PolarsResult<Series> {
    let (totals, forecasts) = (inputs[3].f64()?.cont_slice()?, borrow::columns(&inputs[4..])?);
    Ok(output::floats(
        inputs[0].name().clone(),
        histories(inputs, &kwargs)?.scales(totals, &forecasts[0], &forecasts[1]),
    ))
}

#[derive(Deserialize)]
struct LocateOptions {
    search: Search,
}

/// Takes the observations' times and offsets, then each forecast's series and target time.
#[polars_expr(output_type = UInt32)]
fn locate(inputs: &[Series], kwargs: LocateOptions) -> PolarsResult<Series> {
    let columns = borrow::columns(inputs)?;
    let found =
        kernels::history::locate(&columns[0], borrow::offsets(&inputs[1])?, &columns[2], &columns[3], kwargs.search);
    Ok(output::positions(inputs[0].name().clone(), found))
}

#[derive(Deserialize)]
struct MatchOptions {
    known: usize,
}

/// Takes key columns that list the known series first.
#[polars_expr(output_type = UInt32)]
fn match_series(inputs: &[Series], kwargs: MatchOptions) -> PolarsResult<Series> {
    let series = kernels::history::match_series(&borrow::columns(inputs)?, inputs[0].len(), kwargs.known);
    Ok(output::positions(inputs[0].name().clone(), vec![series]))
}
