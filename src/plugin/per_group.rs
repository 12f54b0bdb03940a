//! Metrics of whole groups. Every input is imploded, so that one call scores all groups.

use kernels::per_group::Method;
use polars::prelude::*;
use pyo3_polars::derive::polars_expr;
use serde::Deserialize;

use super::arguments::Call;
use super::{borrow, output};

#[derive(Deserialize)]
struct Options {
    call: Call,
    method: Method,
    fields: Vec<String>,
    /// Polars names a result after the first input, so Python swapped that one with the input at this position.
    name_from: usize,
}

fn per_group_type(inputs: &[Field], options: Options) -> PolarsResult<Field> {
    options.call.check(inputs, inputs.len(), true)?;
    Ok(output::named_type(inputs[0].name.clone(), &options.fields))
}

#[polars_expr(output_type_func_with_kwargs = per_group_type)]
fn per_group(inputs: &[Series], kwargs: Options) -> PolarsResult<Series> {
    let Options { call, method, fields, name_from } = kwargs;
    let inputs = borrow::readable(inputs)?;
    let mut lists = inputs.iter().map(borrow::lists).collect::<PolarsResult<Vec<_>>>()?;
    lists.swap(0, name_from);
    let columns = kernels::per_group::score(&lists, call.rows(&inputs)?, method).map_err(|cause| call.error(cause))?;
    output::named(inputs[0].name().clone(), &fields, columns)
}
