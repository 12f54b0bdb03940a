//! Metrics and tests that need a whole sequence at once.
//!
//! Every function takes slices of equal length, in time order and free of nulls. `steps` holds each row's position:
//! it increases, and skips where a row is missing.

mod average_precision;
mod diebold_mariano;
mod granger;
mod mass;
mod significance;
mod sinkhorn;
#[cfg(test)]
mod testing;
mod time_shift;
mod transport;
mod vector;

pub use average_precision::average_precision;
pub use diebold_mariano::diebold_mariano;
pub use granger::granger;
pub use significance::{Alternative, TestResult, student_t_p_value};
pub use sinkhorn::sinkhorn;
pub use time_shift::time_shift;
pub use transport::NotConverged;
