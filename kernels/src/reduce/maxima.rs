//! Per-group maxima that keep NaN.

use crate::BLOCK;
use crate::error::Result;
use crate::group::Assignment;
use crate::pool::{Block, Measure};

#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if (b > a) | b.is_nan() { b } else { a }
}

/// For each measure, each group's maximum.
pub struct Maxima(pub Vec<Vec<f64>>);

impl Maxima {
    pub fn new(measures: usize) -> Self {
        Self(vec![Vec::new(); measures])
    }

    pub fn add(&mut self, block: &Block, measures: &[Measure], assignment: &Assignment, groups: usize) -> Result<()> {
        for (maxima, measure) in self.0.iter_mut().zip(measures) {
            let mut terms = [0.0; BLOCK];
            block.write(measure, f64::NEG_INFINITY, &mut terms)?;
            maxima.resize(groups, f64::NEG_INFINITY);
            assignment
                .for_each(|run, id| maxima[id] = terms[run].iter().fold(maxima[id], |max, &term| larger(max, term)));
        }
        Ok(())
    }
}
