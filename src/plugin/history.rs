//! Calls on the observations. Their series are marked by offsets, which are the second input.

use kernels::history::Search;
use polars::prelude::*;
use pyo3_polars::derive::polars_expr;
use serde::Deserialize;

use super::{borrow, output};

#[derive(Deserialize)]
struct ScaleOptions {
    squared: bool,
}

/// Takes actuals, offsets and seasons.
#[polars_expr(output_type = Float64)]
fn running_scales(inputs: &[Series], kwargs: ScaleOptions) -> PolarsResult<Series> {
    let inputs = borrow::readable(inputs)?;
    let columns = borrow::columns(&inputs)?;
    let scales =
        kernels::history::running_scales(&columns[0], borrow::offsets(&inputs[1])?, &columns[2], kwargs.squared);
    Ok(output::floats(inputs[0].name().clone(), scales))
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
