//! Checks the inputs of a metric, and words what is wrong with them.

use std::fmt::Display;

use kernels::error::Error;
use polars::prelude::*;
use serde::Deserialize;

/// The names that the user knows a call by.
#[derive(Deserialize)]
pub struct Call {
    metric: String,
    /// The argument that each input was given as.
    arguments: Vec<String>,
}

fn is_number(dtype: &DataType) -> bool {
    dtype.is_primitive_numeric() || dtype.is_decimal() || dtype.is_bool() || dtype.is_null()
}

impl Call {
    pub fn error(&self, cause: impl Display) -> PolarsError {
        polars_err!(ComputeError: "{}: {cause}", self.metric)
    }

    /// Checks that the first `lists` inputs are lists of numbers and the rest numbers. `imploded` says that the
    /// lists are our own doing, so that the user knows only their contents.
    pub fn check(&self, inputs: &[Field], lists: usize, imploded: bool) -> PolarsResult<()> {
        for (index, (Field { name, dtype }, argument)) in inputs.iter().zip(&self.arguments).enumerate() {
            let inner = dtype.inner_dtype().filter(|_| index < lists);
            if index < lists && !imploded && !dtype.is_null() && !inner.is_some_and(is_number) {
                return Err(self.error(format!(
                    "`{argument}` must be a List or Array column of numbers, but {name:?} is {dtype}. \
                     For one column a value, pass a Python list of their names."
                )));
            }
            let dtype = inner.unwrap_or(dtype);
            if !is_number(dtype) {
                return Err(self.error(format!(
                    "`{argument}` must be numeric, but {name:?} is {dtype}. Pass a numeric column, or convert this \
                     one with .cast(pl.Float64), after .str.replace(\",\", \".\") if it has decimal commas."
                )));
            }
        }
        Ok(())
    }

    /// The length of the result. Literals arrive with one row, and are broadcast.
    pub fn rows(&self, inputs: &[Series]) -> PolarsResult<usize> {
        let mut lengths = inputs.iter().map(|input| input.len()).filter(|&len| len != 1);
        let rows = lengths.next().unwrap_or(1);
        lengths.find(|&len| len != rows).map_or(Ok(rows), |other| Err(self.error(Error::UnequalLengths(rows, other))))
    }
}
