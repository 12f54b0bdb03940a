//! What a kernel can find wrong with its input, and the words for it.

use std::fmt;

use crate::sequence::NotConverged;

#[derive(Debug)]
pub enum Error {
    NegativeWeight(f64),
    WrongListLength { values: usize, levels: usize },
    UnequalLengths(usize, usize),
    SequenceTooLong { rows: usize, limit: usize },
    RepeatedStep(f64),
    NotConverged(NotConverged),
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NegativeWeight(weight) => write!(
                f,
                "`weights` holds the negative weight {weight}. Weights must be 0 or more: clip them, or filter those rows out."
            ),
            Self::WrongListLength { values, levels } => write!(
                f,
                "a row of `quantiles` has {values} values, but `levels` has {levels}. Give one value a level, in the same order."
            ),
            Self::UnequalLengths(a, b) => write!(
                f,
                "its inputs have {a} and {b} rows. Give inputs of one length: filter the frame, not a single input."
            ),
            Self::SequenceTooLong { rows, limit } => write!(
                f,
                "a sequence has {rows} rows, and the limit is {limit}. Group by series and origin, so that each group is one forecast window."
            ),
            Self::RepeatedStep(step) => write!(
                f,
                "step {step} occurs twice in one sequence. A sequence is one series from one origin: group by both (in a Backtest, per_series with the origin column in by=), and remove duplicate rows."
            ),
            Self::NotConverged(cause) => write!(f, "{cause}. Try a larger `epsilon`."),
        }
    }
}
