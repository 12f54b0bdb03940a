//! Per-row scores of quantiles and samples. The forecast's inputs come first, and the actual last.

use kernels::distribution::{Levels, Part, Score, of_quantile_columns, of_quantile_lists, of_samples};
use kernels::lists::Lists;
use polars::prelude::*;
use pyo3_polars::derive::polars_expr;
use serde::Deserialize;

use super::arguments::Call;
use super::{borrow, output};

#[derive(Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
enum Layout {
    /// One input a level.
    QuantileColumns {
        levels: Vec<f64>,
        parts: Vec<Part>,
    },
    QuantileList {
        levels: Vec<f64>,
        scores: Vec<Score>,
    },
    SampleList {
        scores: Vec<Score>,
    },
    /// Flat values, their levels, and the offsets of each forecast among them.
    QuantileRows {
        scores: Vec<Score>,
    },
    /// Flat draws, and the offsets of each forecast among them.
    SampleRows {
        scores: Vec<Score>,
    },
}

#[derive(Deserialize)]
struct Options {
    call: Call,
    layout: Layout,
    fields: Vec<String>,
}

fn distribution_type(inputs: &[Field], options: Options) -> PolarsResult<Field> {
    let lists = usize::from(matches!(options.layout, Layout::QuantileList { .. } | Layout::SampleList { .. }));
    options.call.check(inputs, lists, false)?;
    Ok(output::named_type(inputs[0].name.clone(), &options.fields))
}

#[polars_expr(output_type_func_with_kwargs = distribution_type)]
fn distribution(inputs: &[Series], kwargs: Options) -> PolarsResult<Series> {
    let Options { call, layout, fields } = kwargs;
    let inputs = borrow::readable(inputs)?;
    let (forecast, actual) = inputs.split_at(inputs.len() - 1);
    let actuals = borrow::column(&actual[0])?;
    let runs = |input| {
        Ok::<_, PolarsError>(Lists::of_runs(borrow::column(input)?, borrow::offsets(&forecast[forecast.len() - 1])?))
    };
    let columns = match &layout {
        Layout::QuantileColumns { levels, parts } => {
            Ok(of_quantile_columns(&actuals, &borrow::columns(forecast)?, levels, call.rows(&inputs)?, parts))
        }
        Layout::QuantileList { levels, scores } => of_quantile_lists(
            &actuals,
            &borrow::lists(&forecast[0])?,
            &Levels::Shared(levels),
            call.rows(&inputs)?,
            scores,
        ),
        Layout::SampleList { scores } => {
            Ok(of_samples(&actuals, &borrow::lists(&forecast[0])?, call.rows(&inputs)?, scores))
        }
        Layout::QuantileRows { scores } => of_quantile_lists(
            &actuals,
            &runs(&forecast[0])?,
            &Levels::PerRow(runs(&forecast[1])?),
            actuals.len(),
            scores,
        ),
        Layout::SampleRows { scores } => Ok(of_samples(&actuals, &runs(&forecast[0])?, actuals.len(), scores)),
    };
    output::named(inputs[0].name().clone(), &fields, columns.map_err(|cause| call.error(cause))?)
}
