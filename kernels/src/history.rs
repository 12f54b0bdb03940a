//! Observations, sorted by series and time: where a forecast's series and time fall among them.

use serde::Deserialize;

use crate::column::Column;
use crate::group::{Labels, run_starts};
use crate::simd::vectorized;
use crate::{blocks, threads};

/// Marks a series or a time that the observations do not have.
pub const ABSENT: u32 = u32::MAX;

/// `keys` holds one row for each of `known` series, then other rows. Returns which series each of those is.
pub fn match_series(keys: &[Column], rows: usize, known: usize) -> Vec<u32> {
    let labels = Labels::new(keys, rows);
    let mut series_of_group = vec![ABSENT; labels.groups];
    let mut series = Vec::with_capacity(rows - known);
    for (run, group) in labels.runs() {
        if run.start < known {
            series_of_group[group] = run.start as u32;
        }
        series.extend(std::iter::repeat_n(series_of_group[group], run.end.saturating_sub(run.start.max(known))));
    }
    series
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Search {
    At,
    AtOrBefore,
    Before,
}

/// For each target, the position of the last observation of its series that `search` allows.
pub fn locate(times: &Column, offsets: &[i64], series: &Column, targets: &Column, search: Search) -> Vec<Vec<u32>> {
    threads::map(threads::split(targets.len(), 4 * targets.len()), |part| {
        let mut out = Vec::with_capacity(part.len());
        let (mut series_scratch, mut target_scratch, mut bounds) = (Vec::new(), Vec::new(), Vec::new());
        vectorized!(|lanes| for rows in blocks(part) {
            run_starts(lanes, [series, targets], rows.clone(), &mut target_scratch)
                .write_bounds(rows.len(), &mut bounds);
            let mut missing = series.nulls(rows.clone());
            missing.extend(&targets.nulls(rows.clone()));
            let wanted = series.read::<i64>(rows.clone(), &mut series_scratch);
            let targets = targets.read::<i64>(rows, &mut target_scratch);
            let first = out.len();
            for run in bounds.windows(2) {
                let row = run[0] as usize;
                let found = if missing.contains(row) {
                    ABSENT
                } else {
                    let series = wanted[row] as usize;
                    find(times, offsets[series] as usize..offsets[series + 1] as usize, targets[row], search)
                };
                out.resize(first + run[1] as usize, found);
            }
        });
        out
    })
}

#[inline(always)]
fn find(times: &Column, rows: std::ops::Range<usize>, target: i64, search: Search) -> u32 {
    let allowed = |time: i64| (time < target) | (time == target) & (search != Search::Before);
    let time_at = |row: usize| times.code(row);
    let (mut low, mut high) = (rows.start, rows.end);
    if let Some(times) = times.borrow::<i64>(rows.clone()) {
        low += guess(times, target, search).unwrap_or_else(|| times.partition_point(|&time| allowed(time)));
        high = low;
    }
    while low < high {
        let middle = low + (high - low) / 2;
        (low, high) = if allowed(time_at(middle)) { (middle + 1, high) } else { (low, middle) };
    }
    if low == rows.start || search == Search::At && time_at(low - 1) != target { ABSENT } else { low as u32 - 1 }
}

/// How many times `search` allows, if the target is just where even spacing puts it. That spares a search's cache misses.
#[inline(always)]
fn guess(times: &[i64], target: i64, search: Search) -> Option<usize> {
    let &[first, second] = times.first_chunk()?;
    let at = (target.wrapping_sub(first) as f64 / second.wrapping_sub(first) as f64) as usize;
    (*times.get(at)? == target).then_some(at + usize::from(search != Search::Before))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn searches_stay_inside_the_series() {
        let times = Column::of_integers(&[1, 3, 5, 2, 4]);
        let (series, targets) = (Column::of_integers(&[0, 0, 1, 1]), Column::of_integers(&[3, 4, 1, 9]));
        let found = |search| locate(&times, &[0, 3, 5], &series, &targets, search).concat();
        assert_eq!(found(Search::At), [1, ABSENT, ABSENT, ABSENT]);
        assert_eq!(found(Search::AtOrBefore), [1, 1, ABSENT, 4]);
        assert_eq!(found(Search::Before), [0, 1, ABSENT, 4]);
    }

    #[test]
    fn series_are_matched_to_the_known_ones() {
        assert_eq!(match_series(&[Column::of_integers(&[8, 4, 4, 5, 8])], 5, 2), [1, ABSENT, 0]);
    }
}
