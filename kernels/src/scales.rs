//! The mean error of the seasonal naive forecast up to any observation of a series (Hyndman and Koehler 2006).
//!
//! One pass leaves a running total at every sixteenth observation, from which any origin is a few terms away.

use std::ops::Range;

use crate::column::Column;
use crate::compensated::Compensated;
use crate::floats::Floats;
use crate::group::run_starts;
use crate::simd::{LANES, Lanes, vectorized};
use crate::term::{absolute_error, squared_error};
use crate::{blocks, threads};

const SPACING: usize = 16;
/// How many observations ahead of its use memory is asked for.
const LEAD: usize = 256;

/// Observations in order of series and time. A missing one is NaN, and its pairs are left out.
pub struct Histories<'a> {
    pub actuals: &'a [f64],
    pub offsets: &'a [i64],
    /// One a series, or one for all.
    pub seasons: &'a [f64],
    pub squared: bool,
}

impl Histories<'_> {
    /// The sum and the number of the errors at `rows` of a series.
    #[inline(always)]
    fn errors(&self, series: usize, rows: Range<usize>) -> (f64, f64) {
        let lag = self.seasons[series.min(self.seasons.len() - 1)] as usize;
        let first = rows.start.max(lag.saturating_add(self.offsets[series] as usize));
        if first >= rows.end {
            return (0.0, 0.0);
        }
        let mut errors = [f64::NAN; SPACING];
        let (now, before, count) = (&self.actuals[first..], &self.actuals[first - lag..], rows.end - first);
        let of =
            |now: f64, before: f64| if self.squared { squared_error(now, before) } else { absolute_error(now, before) };
        match (now.first_chunk::<SPACING>(), before.first_chunk::<SPACING>()) {
            // Reading a known length, and then leaving out what was too much, is a few vector instructions.
            (Some(now), Some(before)) => {
                for at in 0..SPACING {
                    let error = of(now[at], before[at]);
                    errors[at] = if at < count { error } else { f64::NAN };
                }
            }
            _ => (0..count).for_each(|at| errors[at] = of(now[at], before[at])),
        }
        let pairs = errors.iter().filter(|error| !error.is_nan()).count();
        errors.iter_mut().for_each(|error| *error = if error.is_nan() { 0.0 } else { *error });
        (crate::simd::total(std::array::from_fn(|at| errors[at] + errors[at + SPACING / 2])), pairs as f64)
    }

    /// For every sixteenth observation, two numbers: the sum and the number of its series' errors before it.
    pub fn running_totals(&self) -> Vec<f64> {
        let parts = threads::map(threads::split(self.offsets.len() - 1, self.actuals.len()), |part| {
            let rows = (self.offsets[part.end] - self.offsets[part.start]) as usize;
            let mut totals = Vec::with_capacity(2 * rows.div_ceil(SPACING));
            vectorized!(|lanes| for series in part {
                let (mut done, end) = (self.offsets[series] as usize, self.offsets[series + 1] as usize);
                let (mut sum, mut pairs) = (Compensated::default(), 0.0);
                for mark in (done.next_multiple_of(SPACING)..end).step_by(SPACING) {
                    lanes.prefetch(self.actuals.as_ptr().wrapping_add(mark + LEAD));
                    lanes.prefetch(self.actuals.as_ptr().wrapping_add(mark + LEAD + LANES));
                    let (errors, count) = self.errors(series, done..mark);
                    sum.add(errors);
                    pairs += count;
                    totals.extend([sum.total(), pairs]);
                    done = mark;
                }
            });
            totals
        });
        parts.concat()
    }

    /// The scale of each series up to and including each position. It is null with no position, or no pair yet.
    pub fn scales(&self, totals: &[f64], series: &Column, positions: &Column) -> Vec<Floats> {
        threads::map(threads::split(positions.len(), 4 * positions.len()), |part| {
            let mut out = Floats::with_capacity(part.len());
            let (mut series_scratch, mut scratch, mut bounds) = (Vec::new(), Vec::new(), Vec::new());
            vectorized!(|lanes| for rows in blocks(part) {
                let starts = run_starts(lanes, [positions], rows.clone(), &mut scratch);
                starts.write_bounds(rows.len(), &mut bounds);
                let missing = positions.nulls(rows.clone());
                let series = series.read::<i64>(rows.clone(), &mut series_scratch);
                let positions = positions.read::<i64>(rows, &mut scratch);
                starts.for_each(|row| {
                    let position = positions[row] as usize;
                    lanes.prefetch(totals.as_ptr().wrapping_add(position / SPACING * 2));
                    for back in [0, LANES, 2 * LANES] {
                        lanes.prefetch(self.actuals.as_ptr().wrapping_add(position).wrapping_sub(back));
                    }
                });
                for run in bounds.windows(2) {
                    let row = run[0] as usize;
                    let known = !missing.contains(row);
                    let scale =
                        if known { self.scale(totals, series[row] as usize, positions[row] as usize) } else { None };
                    out.repeat(scale, (run[1] - run[0]) as usize);
                }
            });
            out
        })
    }

    #[inline(always)]
    fn scale(&self, totals: &[f64], series: usize, position: usize) -> Option<f64> {
        let mark = position / SPACING;
        let (mut sum, mut pairs) = self.errors(series, mark * SPACING..position + 1);
        if mark * SPACING > self.offsets[series] as usize {
            (sum, pairs) = (sum + totals[2 * mark], pairs + totals[2 * mark + 1]);
        }
        (pairs > 0.0).then(|| sum / pairs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scales(histories: Histories, series: &[i64]) -> Vec<Option<f64>> {
        let positions: Vec<i64> = (0..series.len() as i64).collect();
        let (series, positions) = (Column::of_integers(series), Column::of_integers(&positions));
        Floats::options(&histories.scales(&histories.running_totals(), &series, &positions))
    }

    #[test]
    fn a_scale_sees_only_its_own_series_so_far() {
        let actuals = &[1.0, 2.0, 3.0, 13.0, 5.0, f64::NAN, 6.0, 9.0];
        let found = scales(
            Histories { actuals, offsets: &[0, 4, 8], seasons: &[1.0], squared: false },
            &[0, 0, 0, 0, 1, 1, 1, 1],
        );
        assert_eq!(found, [None, Some(1.0), Some(1.0), Some(4.0), None, None, None, Some(3.0)]);
    }

    #[test]
    fn totals_carry_across_marks_but_not_across_series() {
        // For y = t², the error at lag m is m(2t − m), so its mean over t = m..=n is m·n.
        let (offsets, seasons) = ([0, 37, 48, 120], [1.0, 3.0, 20.0]);
        let rows: Vec<(i64, f64)> =
            (0..3).flat_map(|s| (0..offsets[s + 1] - offsets[s]).map(move |t| (s as i64, t as f64))).collect();
        let actuals: Vec<f64> = rows.iter().map(|(_, t)| t * t).collect();
        let series: Vec<i64> = rows.iter().map(|row| row.0).collect();
        let expected = rows.iter().map(|&(s, t)| (t >= seasons[s as usize]).then_some(seasons[s as usize] * t));
        let found =
            scales(Histories { actuals: &actuals, offsets: &offsets, seasons: &seasons, squared: false }, &series);
        assert_eq!(found, expected.collect::<Vec<_>>());
    }
}
