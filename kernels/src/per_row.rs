//! One measure for every row: what an expression hands to Polars to aggregate.

use crate::column::Column;
use crate::error::Result;
use crate::floats::Floats;
use crate::pool::{Block, Measure, Pool};
use crate::simd::vectorized;
use crate::{BLOCK, blocks, threads};

/// The measure of each of `rows` rows, null outside the pool.
pub fn measure(columns: &[Column], rows: usize, pool: &Pool, measure: &Measure) -> Result<Vec<Floats>> {
    let chunks = threads::map(threads::split(rows, rows), |part| {
        let mut out = Floats::with_capacity(part.len());
        let mut block = Block::new(columns, std::slice::from_ref(pool));
        let mut terms = [0.0; BLOCK];
        for rows in blocks(part) {
            block.load(rows.clone());
            vectorized!(|_| block.write(measure, 0.0, &mut terms))?;
            let first = out.values.len();
            out.values.extend_from_slice(&terms[..rows.len()]);
            block.excluded(0).for_each(|row| out.set_null(first + row));
        }
        Ok(out)
    });
    chunks.into_iter().collect()
}
