//! The median absolute error. Errors are handled as their bits, which sort as they do and put NaN last.

use crate::term::absolute_error;
use crate::{BLOCK, blocks, threads};

/// Errors sampled to bracket the median of a long group.
const SAMPLE: usize = 1 << 13;
/// How far the bracket reaches to each side in the sample: over four standard deviations of the median's rank.
const MARGIN: usize = 200;
const INFINITY: u64 = f64::INFINITY.to_bits();

/// NaN if any error is. There must be at least one row.
pub fn median_absolute_error(ys: &[f64], fs: &[f64], scratch: &mut Vec<u64>) -> f64 {
    let error = |row: usize| absolute_error(ys[row], fs[row]).to_bits();
    let middle = [(ys.len() - 1) / 2, ys.len() / 2];
    if ys.len() > 16 * SAMPLE
        && let Some(median) = by_bracket(ys.len(), error, middle)
    {
        return median;
    }
    scratch.clear();
    scratch.extend(ys.iter().zip(fs).map(|(&y, &f)| absolute_error(y, f).to_bits()));
    if scratch.iter().any(|&bits| bits > INFINITY) { f64::NAN } else { midpoint(scratch, middle) }
}

/// Keeps only the errors near the median of a sample (Floyd and Rivest 1975). None if the median is not among them.
fn by_bracket(rows: usize, error: impl Fn(usize) -> u64 + Sync, middle: [usize; 2]) -> Option<f64> {
    // Uneven strides, so that a season in the rows does not bias the sample.
    let stride = rows / SAMPLE;
    let mut sample: Vec<_> = (0..SAMPLE).map(|at| error(at * stride + at * at % 1009 % stride)).collect();
    sample.sort_unstable();
    let (low, high) = (sample[SAMPLE / 2 - MARGIN], sample[SAMPLE / 2 + MARGIN]);
    let parts = threads::map(threads::split(rows, rows), |part| {
        let (mut below, mut largest, mut inside, mut kept) = (0, 0, Vec::new(), [0; BLOCK]);
        for rows in blocks(part) {
            let mut count = 0;
            for bits in rows.map(&error) {
                (below, largest) = (below + usize::from(bits < low), largest.max(bits));
                kept[count % BLOCK] = bits;
                count += usize::from(bits.wrapping_sub(low) <= high - low);
            }
            inside.extend_from_slice(&kept[..count]);
        }
        (below, largest, inside)
    });
    if parts.iter().any(|part| part.1 > INFINITY) {
        return Some(f64::NAN);
    }
    let below: usize = parts.iter().map(|part| part.0).sum();
    let mut inside: Vec<_> = parts.into_iter().flat_map(|part| part.2).collect();
    let middle = [middle[0].checked_sub(below)?, middle[1] - below];
    (middle[1] < inside.len()).then(|| midpoint(&mut inside, middle))
}

/// Halfway between the values of two ranks that are equal or adjacent.
fn midpoint(errors: &mut [u64], [lower, upper]: [usize; 2]) -> f64 {
    let (below, &mut high, _) = errors.select_nth_unstable(upper);
    let low = below.iter().copied().max().filter(|_| lower < upper).unwrap_or(high);
    f64::from_bits(low).midpoint(f64::from_bits(high))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_groups_have_their_exact_median() {
        for rows in [200_000usize, 200_001] {
            // A permutation of 0 to rows − 1.
            let mut fs: Vec<f64> = (0..rows).map(|row| (row * 7919 % rows) as f64).collect();
            let median = |fs: &[f64]| median_absolute_error(&vec![0.0; rows], fs, &mut Vec::new());
            assert_eq!(median(&fs), (rows - 1) as f64 / 2.0);
            fs[12_345] = f64::NAN;
            assert!(median(&fs).is_nan());
        }
    }

    #[test]
    fn a_bracket_that_misses_the_ranks_gives_way() {
        assert_eq!(by_bracket(200_000, |row| row as u64, [10, 11]), None);
        assert_eq!(by_bracket(200_000, |row| row as u64, [199_000, 199_001]), None);
    }
}
