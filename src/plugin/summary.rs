//! Grouping calls on whole frames. The key columns come first.

use kernels::group::{Partition, first_change_within};
use kernels::reduce::Request;
use polars::prelude::*;
use pyo3_polars::derive::polars_expr;
use serde::Deserialize;

use super::{borrow, output};

const FIRST_ROW: PlSmallStr = PlSmallStr::from_static("first_row");

#[derive(Deserialize)]
struct Options {
    keys: usize,
    rows: usize,
    request: Request,
    fields: Vec<String>,
}

fn key_name(position: usize) -> PlSmallStr {
    format!("key_{position}").into()
}

fn summarise_type(inputs: &[Field], options: Options) -> PolarsResult<Field> {
    let cells = options.fields.iter().map(|field| Field::new(field.into(), DataType::Float64));
    let keys = (0..options.request.integer_keys).map(|position| Field::new(key_name(position), DataType::Int64));
    let fields = std::iter::once(Field::new(FIRST_ROW, DataType::UInt32)).chain(keys).chain(cells);
    Ok(Field::new(inputs[0].name.clone(), DataType::Struct(fields.collect())))
}

/// One row for each group and model: a row that has the group's key, then the requested keys and cells.
#[polars_expr(output_type_func_with_kwargs = summarise_type)]
fn summarise(inputs: &[Series], kwargs: Options) -> PolarsResult<Series> {
    let inputs = borrow::readable(inputs)?;
    let columns = borrow::columns(&inputs)?;
    let (keys, values) = columns.split_at(kwargs.keys);
    let summary = kernels::reduce::summarise(keys, values, kwargs.rows, &kwargs.request);
    let summary = summary.map_err(|cause| polars_err!(ComputeError: "{cause}"))?;
    let mut fields = vec![output::rows(FIRST_ROW, summary.first_rows)];
    fields
        .extend((0..).zip(summary.integer_keys).map(|(position, chunks)| output::integers(key_name(position), chunks)));
    fields
        .extend(kwargs.fields.iter().zip(summary.columns).map(|(field, chunks)| output::floats(field.into(), chunks)));
    output::structure(inputs[0].name().clone(), &fields)
}

fn partition_type(inputs: &[Field]) -> PolarsResult<Field> {
    Ok(Field::new(inputs[0].name.clone(), DataType::List(Box::new(DataType::UInt32))))
}

/// Three lists: the offsets, order and repeats of a [`Partition`]. The last input orders each group.
#[polars_expr(output_type_func = partition_type)]
fn partition(inputs: &[Series]) -> PolarsResult<Series> {
    let inputs = borrow::readable(inputs)?;
    let columns = borrow::columns(&inputs)?;
    let Partition { offsets, order, repeats } =
        Partition::new(&columns[..columns.len() - 1], &columns[columns.len() - 1]);
    let list = |rows| output::rows(inputs[0].name().clone(), vec![rows]).implode();
    let mut lists = list(offsets.into_iter().map(|offset| offset as u32).collect())?;
    lists.append(&list(order.unwrap_or_default())?)?;
    lists.append(&list(repeats)?)?;
    Ok(lists.into_series())
}

/// The first row, if any, where the first input changes inside one of the groups that the offsets mark.
#[polars_expr(output_type = UInt32)]
fn first_change(inputs: &[Series]) -> PolarsResult<Series> {
    let inputs = borrow::readable(inputs)?;
    let row = first_change_within(&borrow::column(&inputs[0])?, borrow::offsets(&inputs[1])?);
    Ok(output::rows(inputs[0].name().clone(), vec![row.into_iter().map(|row| row as u32).collect()]))
}
