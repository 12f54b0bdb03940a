//! A term for every row, which Polars then aggregates in whatever context it is in.

use kernels::pool::{Measure, Pool};
use polars::prelude::*;
use pyo3_polars::derive::polars_expr;
use serde::Deserialize;

use super::arguments::Call;
use super::remembered::{Memory, Pickled};
use super::{borrow, output};

#[derive(Deserialize)]
struct Options {
    call: Call,
    pool: Pool,
    measure: Measure,
}

thread_local!(static MEMORY: Memory<Options> = Memory::default());

fn measure_type(inputs: &[Field], options: Pickled) -> PolarsResult<Field> {
    options.decode(&MEMORY)?.call.check(inputs, 0, false)?;
    Ok(output::named_type(inputs[0].name.clone(), &[]))
}

#[polars_expr(output_type_func_with_kwargs = measure_type)]
fn measure(inputs: &[Series], kwargs: Pickled) -> PolarsResult<Series> {
    let Options { call, pool, measure } = &*kwargs.decode(&MEMORY)?;
    let inputs = borrow::readable(inputs)?;
    let (columns, rows) = (borrow::columns(&inputs)?, call.rows(&inputs)?);
    if let Some(input) = measure.unchanged_column(pool, &columns).map(|column| &inputs[column])
        && input.dtype() == &DataType::Float64
        && input.len() == rows
    {
        return Ok(input.clone().with_name(inputs[0].name().clone()));
    }
    let chunks = kernels::per_row::measure(&columns, rows, pool, measure);
    Ok(output::floats(inputs[0].name().clone(), chunks.map_err(|cause| call.error(cause))?))
}
