//! The one boundary with Polars: dtypes, chunks, options and errors. No arithmetic happens here.

mod arguments;
mod borrow;
mod distribution;
mod history;
mod output;
mod per_group;
mod per_row;
mod remembered;
mod summary;
